"""Every check, and the two steps that run them: one for each species, and one for the scheme."""

from collections.abc import Collection, Mapping
from typing import Any

from voltine.assessment.trend_checks import count_biases, influence, record_biases, second_estimates, site_groups
from voltine.assessment.trend_checks.declarations import NO_PERCENTAGE, Check, Finding
from voltine.assessment.trend_checks.subjects import CountSubject, IndexSubject, RecordSubject

CHECKS: tuple[Check[Any], ...] = (
    second_estimates.OF_COUNTS,
    second_estimates.OF_RECORDS,
    second_estimates.YEAR_BY_YEAR,
    influence.YEAR,
    influence.SITE,
    influence.RECORDER,
    influence.SOURCE,
    count_biases.SITES_LOST,
    count_biases.SITES_ENDS,
    site_groups.SITE_GROUPS,
    count_biases.METHOD_CHANGE,
    record_biases.LONE_LISTS,
    record_biases.DETECTION_DRIFT,
    record_biases.PLACES,
    record_biases.LIST_LENGTHS,
)

TITLES = {check.name: check.title for check in CHECKS}

Looks = dict[str, object]
"""What each check saw of one trend, by the check's name: a finding, or evidence that awaits the other species'."""


def other_estimates(source: str) -> dict[str, str]:
    """Label the checks that estimate the percentage change afresh, for a measure of this source of data."""
    subject = RecordSubject if source == "records" else CountSubject
    return {one.name: one.other_estimate for one in CHECKS if one.other_estimate and issubclass(subject, one.subject)}


def look_at(subject: IndexSubject) -> Looks:
    """Try one species' trend with every check that can read it."""
    checks = [check for check in CHECKS if isinstance(subject, check.subject)]
    if subject.published.line.arrival:
        return {
            check.name: check.look_at_arrival(subject) if check.look_at_arrival else NO_PERCENTAGE for check in checks
        }
    return {check.name: check.look(subject) for check in checks}


def conclude(looks: Mapping[str, Looks], *, hidden: Collection[str] = ()) -> dict[str, dict[str, Finding]]:
    """Turn the looks at one measure's species into findings. The `hidden` species have no say in the others'."""
    judges = {}
    for check in CHECKS:
        if check.across_species:
            seen = [own.get(check.name) for species, own in looks.items() if species not in hidden]
            judges[check.name] = check.across_species([one for one in seen if one and not isinstance(one, Finding)])
    return {
        species: {name: seen if isinstance(seen, Finding) else judges[name](seen) for name, seen in own.items()}
        for species, own in looks.items()
    }

"""What to tell a user of a species' design, of the method that follows from it, and of what that cannot put right."""

import numpy as np
import pandas as pd

from voltine.abundance.collation.index_plan import METHOD_FOR, IndexPlan, SpeciesCounts
from voltine.abundance.collation.settings import SeriesSettings
from voltine.abundance.regression.overlap import Overlap
from voltine.abundance.spec import OLDER_METHODS, PATTERN_METHODS
from voltine.abundance.visit_columns import MONTH, OBSERVER
from voltine.scheme.years import spans

_METHODS = {
    "gai": "a flight curve for each year",
    "shared_curve": "one flight curve that the years share",
    "date": "a smooth effect of the date",
    "month": "an effect of each month",
    "two_stage_gam": "a two-stage GAM",
    "site_gam": "a GAM for each site",
    "interpolation": "linear interpolation",
}
_TRENDS = {"yearly": "an effect of each year", "linear": "a linear trend", "smooth": "a smooth trend"}


def describe_plan(plan: IndexPlan, counts: SpeciesCounts) -> str:
    """Name the design and the method in a few sentences. They open in lower case, to follow a species' name."""
    parts = [f"{_TRENDS[plan.trend.name]} (`trend: {plan.trend.name}`)"]
    if counts.visits is not None:
        parts.insert(0, f"{_METHODS[plan.method]} (`method: {plan.method}`)")
    sentences = [f"the design is {plan.design.name}. The index takes {', and '.join(parts)}."]
    if plan.shared_years:
        sentences.append(f"There were few walks in {spans(plan.shared_years)}, so a shared curve is used there.")
    if counts.visits is not None and plan.covered_times is not None:
        weeks = counts.visits.times[plan.covered_times].astype(int).tolist()
        sentences.append(f"It covers only the weeks that are walked: {spans(weeks)}.")
    if plan.allows_for_methods:
        sentences.append("Methods of counting are allowed for.")
    if plan.observers != "never":
        condition = "" if plan.observers == "always" else " if that clearly moves the trend"
        sentences.append(f"Observers are allowed for{condition}.")
    return " ".join(sentences)


def plan_warnings(plan: IndexPlan, counts: SpeciesCounts, settings: SeriesSettings) -> list[str]:
    """List what may make the index wrong. Each opens in lower case, to follow the names of its species."""
    return [
        *_of_method(plan, settings),
        *_of_links(plan),
        *_of_methods_of_counting(plan),
        *_of_months(plan, counts),
        *_of_observers(counts),
    ]


def _of_method(plan: IndexPlan, settings: SeriesSettings) -> list[str]:
    frequency = plan.design.frequency
    if settings.season.method == "gai" and plan.method != "gai":
        return [f"the design is {frequency}, which gives no flight curve, so the keys of the curve are not used."]
    if plan.method not in PATTERN_METHODS and METHOD_FOR[frequency] in PATTERN_METHODS:
        return [
            f"the design is {frequency}, which is too little for {_METHODS[plan.method]}, so the index may be far out "
            "or missing. Set `abundance.method: auto`."
        ]
    return []


def _of_links(plan: IndexPlan) -> list[str]:
    design = plan.design
    if design.is_rotating and not plan.trend.has_trend:
        return [
            "the sites are counted in rotating panels, so years are lost or rest on the few sites that link them. "
            "Set `abundance.trend: smooth`."
        ]
    if design.is_rotating:
        return [
            "the sites are counted in rotating panels, so the trend is measured, but the ups and downs from one year "
            "to the next are partly the model's."
        ]
    if not design.weak_links:
        return []
    steps = ", ".join(f"{before} to {after}" for before, after in design.weak_links)
    if plan.trend.has_trend:
        return [f"few sites or none link {steps}, so the change there is mostly the trend model's."]
    return [
        f"few sites or none link {steps}, so the years on one side have no index, or one that rests on those sites. "
        "`abundance.trend: smooth` bridges the gap, by assuming that the trend went on."
    ]


def _of_methods_of_counting(plan: IndexPlan) -> list[str]:
    if plan.methods is None:
        return []
    if plan.methods.blind_years:
        return [
            f"the method of counting changes in {spans(plan.methods.blind_years)} with no overlap, so any difference "
            "between the methods passes for a change in numbers. Add counts that were made by both methods in one "
            "year, or take the years on each side apart with `abundance.years`."
        ]
    if plan.allows_for_methods:
        return []
    remedy = "`abundance.method: auto` and " * (plan.method in OLDER_METHODS) + "`abundance.effects: [method]`"
    return [
        f"sites change their method of counting in {spans(plan.methods.changed_years)}, and any difference between the "
        f"methods passes for a change in numbers. Set {remedy}."
    ]


def _of_months(plan: IndexPlan, counts: SpeciesCounts) -> list[str]:
    if plan.method != "month" or counts.visits is None:
        return []
    blind_years = Overlap.of([counts.visits], MONTH).blind_years
    if not blind_years:
        return []
    return [
        f"the months that are counted change in {spans(blind_years)} with no overlap, so any difference between those "
        "months passes for a change in numbers. Take the years on each side apart with `abundance.years`."
    ]


def _of_observers(counts: SpeciesCounts) -> list[str]:
    """Name the years in which nobody who had counted before went on counting."""
    visits = [
        pd.DataFrame({"observer": table.visit_covariates[OBSERVER], "year": table.year[table.entry]})
        for table in counts.tables
        if OBSERVER in table.visit_covariates
    ]
    if not visits:
        return []
    known = pd.concat(visits).query("observer >= 0")
    careers = known.groupby("observer")["year"].agg(["min", "max"])
    later_years = np.unique(known["year"])[1:].tolist()
    breaks = [year for year in later_years if not ((careers["min"] < year) & (careers["max"] >= year)).any()]
    if not breaks:
        return []
    return [
        f"all the observers change in {spans(breaks)} with no overlap, so any difference between them passes for a "
        "change in numbers."
    ]

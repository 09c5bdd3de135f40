"""Whether a kind of site, such as reserves or one region, has a trend of its own.

The national trend then depends on how many transects each kind happens to have. One species' few sites show such a gap
only roughly, so each gap is drawn towards the same gap in the scheme's other species.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from voltine.assessment.trend_checks.declarations import Check, Finding, finding, not_tried
from voltine.assessment.trend_checks.drift import FEWEST_SITES, alike, drift_of
from voltine.assessment.trend_checks.published import signed
from voltine.assessment.trend_checks.subjects import CountSubject

_LEAST_SHARE = 0.05
"""A level is compared with the rest if each has this share of the sites that have had the species."""

_LEAST_GAP = np.log(4 / 3)
_P_VALUE = 0.01
_FEWEST_SPECIES = 5

_SHARED_ERROR = 0.2
"""The species are counted at the same sites, so this share of their errors' variance is taken not to average out."""


@dataclass(frozen=True, kw_only=True)
class Gap:
    """How much the log change at one level's sites exceeds that at the others."""

    column: str
    level: str
    value: float
    variance: float
    rate_inside: float
    """The yearly percentage change at a typical site of the level."""
    rate_outside: float
    share_of_sites: float


@dataclass(frozen=True)
class Gaps:
    """One species' gap at each level that has enough of its sites."""

    gaps: list[Gap]


@dataclass(frozen=True, kw_only=True)
class _SchemeGap:
    """The species' mean gap at one level, with its own variance and that between the species."""

    mean: float
    variance: float
    between: float

    @classmethod
    def of(cls, gaps: Sequence[Gap]) -> "_SchemeGap":
        """Estimate these by the moments of DerSimonian and Laird (1986)."""
        values = np.array([gap.value for gap in gaps])
        variances = np.array([gap.variance for gap in gaps])
        weights = 1 / variances
        excess = weights @ (values - np.average(values, weights=weights)) ** 2 - (len(gaps) - 1)
        between = max(excess, 0) / (weights.sum() - weights @ weights / weights.sum())
        weights = 1 / (variances + between)
        variance = 1 / weights.sum() + _SHARED_ERROR * np.median(variances)
        return cls(mean=np.average(values, weights=weights), variance=variance, between=between)

    def is_clear_in(self, gap: Gap, in_errors: float) -> bool:
        """Return whether one species' gap is wide and clear, once it is drawn towards the scheme's."""
        kept = self.between / (self.between + gap.variance)
        value = self.mean + kept * (gap.value - self.mean)
        error = np.sqrt(kept * gap.variance + (1 - kept) ** 2 * self.variance)
        return bool(abs(value) > max(_LEAST_GAP, in_errors * error) and value * gap.value > 0)


def _gaps(counts: CountSubject) -> Gaps | Finding:
    if counts.given_weights is not None:
        return not_tried("the sites are weighted already")
    sums = counts.visits.by_site_and_year
    weights = alike(sums)
    held = np.unique(sums.site)
    fewest = max(FEWEST_SITES, _LEAST_SHARE * len(held))
    gaps = []
    for column, levels in counts.site_levels.items():
        codes = levels.codes[: sums.n_sites]
        of_held = codes[held][codes[held] >= 0]
        n_sites = np.bincount(of_held)
        compared = np.flatnonzero((n_sites >= fewest) & (len(of_held) - n_sites >= fewest))
        for code in compared[:1] if len(levels.categories) == 2 else compared:
            inside = drift_of(sums, weights * (codes == code))
            outside = drift_of(sums, weights * (codes != code) * (codes >= 0))
            if inside is None or outside is None or min(inside.n_sites, outside.n_sites) < FEWEST_SITES:
                continue
            gap = Gap(
                column=column,
                level=str(levels.categories[code]),
                value=inside.value - outside.value,
                variance=max(inside.site_variance + outside.site_variance, 1e-9),
                rate_inside=counts.published.rate_after(inside.value),
                rate_outside=counts.published.rate_after(outside.value),
                share_of_sites=n_sites[code] / len(of_held),
            )
            gaps.append(gap)
    return Gaps(gaps) if gaps else not_tried("no column of the sites, and no set of regions, divides its sites")


def _judge_among(scheme: Sequence[Gaps]) -> Callable[[Gaps], Finding]:
    by_level = defaultdict(list)
    for species in scheme:
        for gap in species.gaps:
            by_level[gap.column, gap.level].append(gap)
    of_scheme = {level: _SchemeGap.of(gaps) for level, gaps in by_level.items() if len(gaps) >= _FEWEST_SPECIES}

    def judge(own: Gaps) -> Finding:
        in_errors = -ndtri(_P_VALUE / 2 / len(own.gaps))

        def is_clear_alone(gap: Gap) -> bool:
            return abs(gap.value) > max(_LEAST_GAP, in_errors * np.sqrt(gap.variance))

        def is_clear(gap: Gap) -> bool:
            shared = of_scheme.get((gap.column, gap.level))
            return is_clear_alone(gap) or (shared is not None and shared.is_clear_in(gap, in_errors))

        gap = max(own.gaps, key=lambda one: (is_clear(one), one.value**2 / one.variance))
        from_others = "" if is_clear_alone(gap) else "The scheme's other species show the same gap. "
        return finding(
            np.exp(gap.value),
            seen=f"A typical site changed by {signed(gap.rate_inside, 1)} a year where {gap.column} is '{gap.level}' "
            f"({gap.share_of_sites:.0%} of its sites), and by {signed(gap.rate_outside, 1)} elsewhere.",
            flagged=is_clear(gap),
            advice=f"{from_others}Unless the sites are spread as the land is, the national trend leans to one kind. "
            "Say how much land each site stands for, in a column that `abundance.site_weights` names.",
        )

    return judge


SITE_GROUPS = Check(
    name="site_groups",
    title="kinds of site have different trends",
    subject=CountSubject,
    look=_gaps,
    across_species=_judge_among,
)

"""An indicator's values, its assessment over each period, and each species' part in it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from voltine.assessment.indicators.chain import IndicatorChain, LinkedYears
from voltine.assessment.indicators.recipes import Recipe
from voltine.assessment.smoothing import YearToYear, smoother
from voltine.assessment.verdicts import NOT_ASSESSED, verdict
from voltine.inference.arrays import Array, quantiles
from voltine.inference.lines import fit_lines
from voltine.inference.loess import loess_matrix

COLUMNS = ["year", "indicator", "lower", "upper", "smoothed", "smoothed_lower", "smoothed_upper", "n_species"]
TREND_COLUMNS = [
    *("period", "first_year", "last_year", "percent_change", "lower", "upper", "verdict"),
    *("n_species", "share_rising", "share_falling", "status", "reason"),
]
SPECIES_COLUMNS = ["period", "species", "yearly_change", "direction", "change_without", "influence"]

_RISING, _FALLING = np.log(4 / 3) / 25, np.log(3 / 4) / 25
"""The yearly log changes that would add a third, or take a quarter, in 25 years."""


@dataclass(frozen=True)
class Indicator:
    """`values` has a row per year, `trends` one per period, and `species` one per period and species."""

    values: pd.DataFrame
    trends: pd.DataFrame
    species: pd.DataFrame


def indicator_of(
    chain: IndicatorChain, *, short_term: int, periods: Mapping[str, tuple[int | None, int | None]]
) -> Indicator:
    run, base_year = chain.run(), chain.recipe.base_year
    values = pd.DataFrame({"year": chain.years, "n_species": chain.present}).reindex(columns=COLUMNS)
    values = values[np.maximum.accumulate(chain.present > 0) & np.maximum.accumulate(chain.present[::-1] > 0)[::-1]]
    if run is None or (base_year is not None and base_year not in run.years):
        fault = (
            ("no_species", "no species of the group has an index")
            if run is None
            else ("no_base_year", f"there is no value in {base_year}")
        )
        rows = [{"period": "long term"} | _unassessed(*fault)]
        return Indicator(
            values.reset_index(drop=True),
            pd.DataFrame(rows, columns=TREND_COLUMNS),
            pd.DataFrame(columns=SPECIES_COLUMNS),
        )
    curve, (first, last) = _Curve(run, chain.recipe), run.years[[0, -1]].tolist()
    values.loc[values["year"].isin(run.years), COLUMNS[1:-1]] = curve.columns()
    start = base_year if base_year is not None and base_year < last else first
    spans = {"long term": (start, last), "short term": (last - short_term, last)}
    spans |= {
        name: (first if one is None else one, last if other is None else other)
        for name, (one, other) in periods.items()
    }
    rows, by_species = [], []
    for period, span in spans.items():
        row, species = curve.assessed(*span, names=list(chain.species))
        rows.append({"period": period, "first_year": span[0], "last_year": span[1]} | row)
        by_species += [{"period": period} | one for one in species]
    tables = pd.DataFrame(rows, columns=TREND_COLUMNS), pd.DataFrame(by_species, columns=SPECIES_COLUMNS)
    return Indicator(values.reset_index(drop=True), *tables)


def _unassessed(status: str, reason: str) -> dict[str, Any]:
    return {"verdict": NOT_ASSESSED, "status": status, "reason": reason}


class _Curve:
    def __init__(self, run: LinkedYears, recipe: Recipe) -> None:
        self.run, self.recipe, self.loess = run, recipe, recipe.smoother == "loess"
        self.matrix = loess_matrix(run.years.astype(float)) if self.loess else smoother(tuple(range(len(run.years))))

    def _smooth(self, logs: Array) -> Array:
        """LOESS smooths the indicator itself, and the spline its log."""
        if self.loess:
            return np.maximum(np.exp(logs) @ self.matrix.T, 0.1 * np.exp(logs.min(axis=1, keepdims=True)))
        return np.exp(logs @ self.matrix.T)

    def columns(self) -> Array:
        """Each replicate is 100 in the base year too, so the limits carry that year's error."""
        raw, smooth = np.exp(self.run.logs), self._smooth(self.run.logs)
        at = 0 if self.recipe.base_year is None else self.recipe.base_year - self.run.years[0]
        base = (smooth if self.recipe.base == "smoothed" else raw)[:, at, None] / 100
        return np.array([row for one in (raw / base, smooth / base) for row in (one[0], *quantiles(one[1:]))]).T

    def _changes(self, logs: Array, first: int, last: int) -> Array:
        smooth = self._smooth(logs)
        return np.log(smooth[:, last] / smooth[:, first])

    def assessed(
        self, first_year: int, last_year: int, names: list[str]
    ) -> tuple[dict[str, Any], list[dict[str, Any]]]:
        """The change in the smoothed indicator, whose limits count good and bad years as well as sampling error."""
        years, logs = self.run.years, self.run.logs
        if first_year < years[0] or last_year > years[-1]:
            return _unassessed("outside_data", f"the indicator runs from {years[0]} to {years[-1]}"), []
        if last_year - first_year < 2:
            return _unassessed("too_few_data", "the period has fewer than three years"), []
        first, last = first_year - years[0], last_year - years[0]
        weights, changes = self.matrix[[last]] - self.matrix[[first]], self._changes(logs, first, last)
        draws = YearToYear.of(logs, self.matrix).draws(logs, weights)[:, 0]
        curvature = changes - logs @ weights[0]  # nothing, unless the smooth is not of the logs
        limits = quantiles(draws + (curvature[1:] if len(logs) > 2 else curvature[0]))
        change, lower, upper = 100 * np.expm1([changes[0], *limits])
        species = [one | {"influence": change - one["change_without"]} for one in self._species(first, last, names)]
        directions = np.array([one["direction"] for one in species])
        shares = {f"share_{way}": (directions == way).mean() if species else np.nan for way in ("rising", "falling")}
        row = {"percent_change": change, "lower": lower, "upper": upper, "verdict": verdict(lower, upper)}
        return row | shares | {"n_species": len(species), "status": "ok", "reason": ""}, species

    def _species(self, first: int, last: int, names: list[str]) -> list[dict[str, Any]]:
        """Each one's own line, and the indicator's change without it."""
        linked = np.isfinite(self.run.species_steps)
        steps = np.nan_to_num(self.run.species_steps)
        with np.errstate(all="ignore"):
            others = (steps.sum(axis=0) - steps) / (linked.sum(axis=0) - linked)
        without = 100 * np.expm1(self._changes(np.pad(np.cumsum(others, axis=1), ((0, 0), (1, 0))), first, last))
        present = np.pad(linked, ((0, 0), (1, 0))) | np.pad(linked, ((0, 0), (0, 1)))
        logs = np.where(present, np.pad(np.cumsum(steps, axis=1), ((0, 0), (1, 0))), np.nan)[:, first : last + 1]
        return [
            {
                "species": name,
                "yearly_change": 100 * np.expm1(slope),
                "direction": "rising" if slope > _RISING else "falling" if slope < _FALLING else "little change",
                "change_without": change,
            }
            for name, slope, change in zip(names, fit_lines(np.arange(logs.shape[1]), logs)[1], without, strict=True)
            if np.isfinite(slope)
        ]

"""The dynamic model as a brood curve.

A brood's log size, relative to its site's first, is the sum of the log productivities before it. That is linear
in the parameters, so the GAI's curves, families and solver apply, with one N for each site over all years.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from voltine.abundance.counts import Counts
from voltine.abundance.curves.broods import GAP, SIZE, SPREAD, SURVIVAL, BroodCurve, Coefficients
from voltine.abundance.curves.offset import OffsetCurve
from voltine.abundance.dynamic.spec import DynamicModel
from voltine.abundance.families.base import Observations
from voltine.abundance.season.curve_design import brood_shape
from voltine.abundance.season.objective import Problem
from voltine.inference.arrays import Array, run_starts
from voltine.inference.formulas.aliasing import Basis
from voltine.inference.formulas.design import Design, build_design
from voltine.inference.formulas.scaling import Scaling
from voltine.inference.formulas.syntax import terms, variables

_SLOTS = {"mu": GAP, "sigma": SPREAD, "survival": SURVIVAL}
_PREFIXES = {"productivity": "log_rho", "mu": "log_gap", "sigma": "log_sigma", "survival": "logit_phi"}


@dataclass(frozen=True)
class Chain:
    """A model laid over the sites where the species was seen.

    `covariates` has a value for every site (sorted) in every year from the first to the last, on (site, year),
    since productivity carries a site through the years in which it was not walked.
    """

    model: DynamicModel
    counts: Counts
    years: Array
    covariates: dict[str, Array]

    @cached_property
    def _site_numbering(self) -> tuple[Array, Array]:
        return pd.factorize(self.counts.site, sort=True)

    @property
    def sites(self) -> Array:
        """The sites' names, sorted."""
        _, names = self._site_numbering
        return names

    @property
    def site_of_entry(self) -> Array:
        """Each entry's place in `sites`."""
        place, _ = self._site_numbering
        return place

    @cached_property
    def _patterns(self) -> tuple[pd.DataFrame, Array, Scaling]:
        """Scaled covariates for every year of each distinct site and then of a typical one; each site's pattern."""
        names, length = variables(*self.model.all_formulas), len(self.years)
        values = {name: self.covariates[name] for name in names if name != "year"}
        codes = [pd.factorize(grid.ravel())[0].reshape(grid.shape) for grid in values.values()]
        _, first, pattern = np.unique(
            np.hstack([np.zeros((len(self.sites), 1)), *codes]), axis=0, return_index=True, return_inverse=True
        )
        values["year"] = np.tile(self.years, (len(pattern), 1))
        everywhere = pd.DataFrame({name: grid.ravel() for name, grid in values.items()})
        scaling = Scaling.learn(everywhere, self.model.all_formulas, standardise=True)
        scaled = scaling.apply(everywhere)
        typical = {
            name: column.groupby(everywhere["year"]).mean().to_numpy()
            if name in scaling.deviation
            else np.full(length, scaling.typical[name])
            for name, column in scaled.items()
        }
        typical |= {"year": scaled["year"].to_numpy()[:length]} if "year" in scaled else {}
        rows = (first[:, None] * length + np.arange(length)).ravel()
        return (
            pd.concat([scaled.take(rows), pd.DataFrame(typical, index=range(length))], ignore_index=True),
            pattern,
            scaling,
        )

    @cached_property
    def _columns(self) -> dict[str, tuple[Design, Array]]:
        """Each formula's design on (pattern, year, column)."""
        frame, built = self._patterns[0], {}
        for formula in set(self.model.all_formulas):
            design, matrix = build_design(formula, frame)
            built[formula] = design, matrix.reshape(-1, len(self.years), matrix.shape[1])
        return built

    def _groups(self, pattern: Array, year: Array) -> list[Coefficients]:
        groups, broods = [], range(self.model.season.broods)
        for role, formulas in self.model.formulas.items():
            for brood, formula in enumerate(formulas):
                design, columns = self._columns[formula]
                prefix = "log_mu" if (role, brood) == ("mu", 0) else _PREFIXES[role]
                names = [f"{prefix}{brood + 1}:{column}" for column in design.columns]
                if role != "productivity":
                    groups.append(Coefficients(names, columns[pattern, year], _SLOTS[role], [brood]))
                    continue
                groups.append(Coefficients(names, (np.cumsum(columns, axis=1) - columns)[pattern, year], SIZE, broods))
                if later := broods[brood + 1 :]:
                    groups.append(Coefficients(names, columns[pattern, year], SIZE, later))
        return groups

    def _curve(self, pattern: Array, year: Array) -> BroodCurve:
        shape = brood_shape(self.model.season.curve, self.counts.times)[1]
        return BroodCurve.assemble(self._groups(pattern, year), shape, len(self.counts.times), normalise=False)

    @cached_property
    def _observed(self) -> tuple[BroodCurve, Array, Array]:
        """The curve over the pattern-years with visits, those years, and each entry's place among them."""
        codes = self._patterns[1][self.site_of_entry] * len(self.years) + self.counts.year - self.years[0]
        distinct, profile = np.unique(codes, return_inverse=True)
        return self._curve(*np.divmod(distinct, len(self.years))), distinct % len(self.years), profile

    @cached_property
    def kept(self) -> tuple[Array, Array]:
        """The parameters that are not aliased, and the directions in all parameters that no visit informs."""
        design = self._observed[0].design
        flat = design.reshape(-1, design.shape[3])
        sizes, directions = np.linalg.eigh(flat.T @ flat)
        return Basis.of(np.column_stack([np.ones(len(flat)), flat])).kept[1:] - 1, directions[
            :, sizes < 1e-9 * sizes[-1]
        ]

    @cached_property
    def curve(self) -> BroodCurve:
        full, kept = self._observed[0], self.kept[0]
        return replace(
            full, names=[full.names[place] for place in kept], design=np.ascontiguousarray(full.design[..., kept])
        )

    @property
    def profile_years(self) -> Array:
        """The year of each of the curve's profiles, counted from zero."""
        return self._observed[1]

    @cached_property
    def observations(self) -> Observations:
        counts, site = self.counts, self.site_of_entry[self.counts.entry]
        order = np.argsort(site, kind="stable")
        cell = self._observed[2][counts.entry] * len(counts.times) + counts.time
        return Observations(
            cell[order], counts.count[order], run_starts(site[order], len(self.sites)), self.curve.n_cells
        )

    @cached_property
    def problem(self) -> Problem:
        data, effort = self.observations, self.counts.effort
        if effort is None:
            return Problem.of(self.curve, self.model.season.family, data)
        by_site = np.argsort(self.site_of_entry[self.counts.entry], kind="stable")
        curve, cell = OffsetCurve.over(self.curve, data.cell, effort[by_site])
        return Problem.of(curve, self.model.season.family, replace(data, cell=cell, n_cells=curve.n_cells))

    @property
    def notes(self) -> tuple[str, ...]:
        return self._patterns[2].notes

    def _estimable(self, rows: Array) -> Array:
        """Linear functions of all parameters as functions of the kept ones, or NaN where no visit informs them."""
        unknown = np.abs(rows @ self.kept[1]).max(axis=-1, initial=0) > 1e-6
        return np.where(unknown[..., None], np.nan, rows[..., self.kept[0]])

    @cached_property
    def typical(self) -> tuple[Array, Array]:
        """The typical site's predictors on (year, brood, slot, parameter), and log ρ on (year, brood, parameter)."""
        design = self._curve(np.full(len(self.years), -1), np.arange(len(self.years))).design
        sizes = design[:, :, SIZE].reshape(-1, design.shape[3])
        steps = self._estimable(np.vstack([np.diff(sizes, axis=0), np.zeros(design.shape[3])]))
        steps[-1] = np.nan
        return self._estimable(design), steps.reshape(len(self.years), design.shape[1], -1)

    def brood_sizes(self, theta: Array) -> Array:
        """Each brood's size relative to its site's first, on (site, year, brood), for one parameter vector."""
        full = np.zeros(len(self._observed[0].names))
        full[self.kept[0]] = theta[: len(self.kept[0])]
        values, steps = dict(zip(self._observed[0].names, full, strict=True)), []
        for brood, formula in enumerate(self.model.formulas["productivity"], 1):
            design, columns = self._columns[formula]
            steps.append(columns @ [values[f"log_rho{brood}:{column}"] for column in design.columns])
        log_rho = np.stack(steps, axis=-1).reshape(len(steps[0]), -1)
        sizes = np.exp(np.cumsum(log_rho, axis=1) - log_rho).reshape(len(log_rho), len(self.years), -1)
        return np.where(np.isnan(self.typical[0][:, :, SIZE, 0]), np.nan, sizes[self._patterns[1]])


def chain_of(model: DynamicModel, counts: Counts, covariates: pd.DataFrame) -> Chain | None:
    """`covariates` has `site`, `year` and what the formulas read. None if the species was seen in under two years."""
    site = pd.factorize(counts.site)[0]
    wanted = (np.bincount(site, counts.totals) > 0)[site]
    seen_in = np.unique(counts.year[counts.totals > 0])
    if any("year" in term.labels for formula in model.all_formulas for term in terms(formula)):
        wanted &= np.isin(counts.year, seen_in)  # such a year's own parameters would have no finite estimate
    if len(seen_in) < 2:
        return None
    counts = counts.select(wanted)
    sites, years = pd.factorize(counts.site, sort=True)[1], np.arange(counts.year.min(), counts.year.max() + 1)
    grids = {}
    for name in set(variables(*model.all_formulas)) - {"year"}:
        table = covariates.groupby(["site", "year"])[name].first().unstack().reindex(index=sites, columns=years)
        for axis in (1, 0):  # what is constant for a site, or for a year, holds in the gaps too
            if (table.nunique(axis=axis) <= 1).all():
                table = table.ffill(axis=axis).bfill(axis=axis)
                break
        grids[name] = table.to_numpy()
    return Chain(model, counts, years, grids)

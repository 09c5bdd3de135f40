"""Colonisation and extinction, as the Python API presents them."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import expit

from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.inference.estimate import FLAT_SE, Z95, Estimate, delta_se, undetermined
from voltine.inference.formulas.syntax import variables
from voltine.inference.frames import parameter_table
from voltine.inference.streams import stream
from voltine.occupancy.colonisation import yearly
from voltine.occupancy.colonisation.chain import COLONISATION, DETECTION, EXTINCTION, INITIAL, NAMES
from voltine.occupancy.colonisation.formula_columns import with_intercept
from voltine.occupancy.colonisation.formula_fit import FormulaFit, fit_formulas, why_unfittable
from voltine.occupancy.colonisation.formula_model import FormulaModel
from voltine.occupancy.colonisation.site_years import SiteYears
from voltine.occupancy.colonisation.spec import QUANTITIES

_EDGE = 8.0
"""A flat fit is on a boundary if some of its log odds are further from zero than this."""


class ColonisationFit:
    """A fitted model of colonisation and extinction. A rate's `year` is the one in which its step begins."""

    def __init__(self, data: SiteYears, model: FormulaModel | None, fit: FormulaFit, seed: int) -> None:
        self._data = data
        self._model = model
        self._fit = fit
        self._seed = seed
        notes = list(data.notes)
        for number, predictor in model.predictors.items() if model else ():
            notes += predictor.columns.scaling.notes
            notes += predictor.basis.notes(NAMES[number], predictor.columns.names)
        judged = self._judged()
        self.status: str = judged.status
        """One of `ok`, `boundary`, `singular`, `too_few_data` and `not_converged`."""
        self.reason: str = judged.noting(*dict.fromkeys(notes)).reason
        self.loglik: float = judged.loglik
        self.aic: float = 2 * fit.freedom - 2 * judged.loglik
        self.n_sites: int = len(data.names)

    def __repr__(self) -> str:
        return f"ColonisationFit(status={self.status}, loglik={self.loglik:.3f}, n_sites={self.n_sites})"

    def _judged(self) -> Estimate:
        """Return the estimate, with a reason that names the parameters which are flat, if any are."""
        estimate = self._fit.estimate
        if estimate.status not in ("boundary", "singular"):
            return estimate
        names, transform = self._reported
        variances, axes = np.linalg.eigh(estimate.covariance)
        along_flat = np.linalg.norm(transform @ axes[:, variances > FLAT_SE**2], axis=1)
        which = ", ".join(np.array(names)[along_flat > 0.01 * np.linalg.norm(transform, axis=1)])
        if max(np.abs(self._fitted_logits(number)).max() for number in NAMES) > _EDGE:
            return estimate.marked("boundary", f"at the edge of the parameter space: {which}")
        return estimate.marked("singular", f"the data do not determine: {which}")

    def _fitted_logits(self, number: int) -> Array:
        assert self._model
        return self._model.predictors[number].logits(self._fit.estimate.values[self._model.slots[number]])

    @cached_property
    def _reported(self) -> tuple[list[str], Array]:
        """The names of the coefficients of the formulas' own columns, and the map to them from the working ones."""
        model = self._model
        if model is None:
            return [], np.zeros((0, 0))
        names = []
        transform = np.zeros((model.size, model.size))
        for number, predictor in model.predictors.items():
            own_names, to_own = predictor.reported(NAMES[number])
            names += own_names
            transform[model.slots[number], model.slots[number]] = to_own
        for rate, slots in model.year_slots.items():
            names += [f"{NAMES[rate]}:year[{year}]" for year in self._data.years[:-1]]
            np.fill_diagonal(transform[slots, slots], 1)
        return names, transform

    def parameters(self) -> pd.DataFrame:
        """Return a table of `parameter`, `estimate` and `se`, on the logit scale. A flat one has a huge error."""
        names, transform = self._reported
        estimate = self._fit.estimate.transformed(transform)
        values = estimate.values
        errors = estimate.se
        if self._fit.deviations is not None:
            names = [*names, "sd:colonisation_years", "sd:extinction_years"]
            values = np.append(values, self._fit.deviations[0])
            errors = np.append(errors, self._fit.deviations[1:].std(axis=0, ddof=1))
        return parameter_table(names, values, errors)

    def _usable(self) -> FormulaModel:
        if self._model is None or self.status == "not_converged":
            raise InputError(f"There are no estimates, as the fit's status is {self.status}: {self.reason}.")
        return self._model

    def smoothed(self) -> pd.DataFrame:
        """Return `psi`, the chance that each `site` is occupied in each `year`, given all its visits."""
        _, occupied = self._usable().states(self._fit.estimate.values)
        rows = pd.MultiIndex.from_product([self._data.years, self._data.names], names=["year", "site"])
        return pd.DataFrame({"psi": occupied.ravel()}, index=rows).reset_index()

    def yearly(self, replicates: int = 1000) -> pd.DataFrame:
        """Average the sites in each year.

        Args:
            replicates: The number of draws of the coefficients, from which the limits come.

        Returns:
            A row for each `year`, with the share of the empty sites that are colonised by the next year as
            `colonisation`, that of the occupied sites that are lost as `extinction`, that of the occupied sites that
            were empty the year before as `turnover`, and the smoothed `occupancy`. Each has 95% limits such as
            `turnover_lower`, which are empty if the fit is flat in it.
        """
        model = self._usable()
        estimate = self._fit.estimate
        one_zone = np.zeros(self.n_sites, np.int64)

        def sums_at(points: Array) -> Array:
            sums = np.zeros((len(points), 1, yearly.N_SUMS, len(self._data.years)))
            for theta, own in zip(points, sums, strict=True):
                yearly.add_sums(*model.states(theta), one_zone, own)
            return sums[:, 0]

        def at(points: Array) -> Array:
            """Give the odds, which show a slide towards 1 as well as one towards 0."""
            return np.exp(np.nan_to_num(yearly.log_odds(yearly.quantities(sums_at(points)))))

        found = yearly.quantities(sums_at(estimate.values[None]))[0]
        variances, axes = np.linalg.eigh(estimate.covariance)
        held = replace(estimate, covariance=(axes * np.where(variances > FLAT_SE**2, 0, variances)) @ axes.T)
        random = stream(self._seed, "yearly")
        limits = yearly.limits(found, yearly.quantities(sums_at(held.draws(replicates, random)), random))
        is_extreme = np.abs(yearly.log_odds(found)) > 2 * _EDGE
        is_extreme[QUANTITIES.index("occupancy")] = False
        limits[:, undetermined(at, estimate, found) | is_extreme] = np.nan
        columns = {"year": self._data.years}
        for name, values, lower, upper in zip(QUANTITIES, found, *limits, strict=True):
            columns |= {name: values, f"{name}_lower": lower, f"{name}_upper": upper}
        return pd.DataFrame(columns)

    def predict(self, cells: pd.DataFrame | None = None, quantity: str | None = None) -> pd.DataFrame:
        """Predict the two rates, or one of the four chances.

        Args:
            cells: A table of the covariates that the formulas read. By default it has each fitted `site` in each
                `year` but the last. A year that has no shrunk effect of its own is taken to be an average one.
            quantity: One of `initial`, `colonisation`, `extinction` and `detection`. By default it is both rates.

        Returns:
            A row for each of the cells, with each chance, its standard error and its 95% limits, as in `extinction`,
            `extinction_se`, `extinction_lower` and `extinction_upper`. Those three are empty if the fit is flat in it.
        """
        model = self._usable()
        if quantity is not None and quantity not in NAMES.values():
            raise InputError(f"`quantity` must be one of {', '.join(NAMES.values())}, not '{quantity}'.")
        wanted = [number for number in NAMES if NAMES[number] == quantity] or [COLONISATION, EXTINCTION]
        if cells is None:
            if wanted == [DETECTION]:
                raise InputError("To predict detection, give a table of the covariates that its formula reads.")
            cells = self._fitted_rows(wanted)
        predicted = cells[[name for name in ("year", "site") if name in cells]].copy()
        estimate = self._fit.estimate
        for number in wanted:
            predictor = model.predictors[number]
            rows = np.zeros((len(cells), model.size))
            rows[:, model.slots[number]] = predictor.columns.values(cells).T @ predictor.transform
            if number in model.year_slots and "year" in cells:
                rows[:, model.year_slots[number]] = cells["year"].to_numpy()[:, None] == self._data.years[:-1]
            logit = rows @ estimate.values
            se = delta_se(rows, estimate.covariance)
            se[se > FLAT_SE] = np.nan
            name = NAMES[number]
            predicted[name] = expit(logit)
            predicted[f"{name}_se"] = se * expit(logit) * expit(-logit)
            predicted[f"{name}_lower"] = expit(logit - Z95 * se)
            predicted[f"{name}_upper"] = expit(logit + Z95 * se)
        return predicted

    def _fitted_rows(self, predictors: list[int]) -> pd.DataFrame:
        model = self._usable()
        n_years = 1 if predictors == [INITIAL] else len(self._data.years) - 1
        read = variables(*(model.predictors[number].columns.formula for number in predictors))
        covariates = {name: self._data.of_sites(name, n_years) for name in (*read, "year")}
        return pd.DataFrame(covariates | {"site": np.tile(self._data.names, n_years)})


def fit_colonisation(
    visits: pd.DataFrame,
    sites: pd.DataFrame | None = None,
    *,
    initial: str = "~ 1",
    colonisation: str = "~ 1",
    extinction: str = "~ 1",
    detection: str = "~ 1",
    year_effects: bool = False,
    seed: int = 1,
) -> ColonisationFit:
    """Fit the dynamic occupancy model of MacKenzie et al. (2003) by maximum likelihood.

        ψ(t + 1) = ψ(t) × (1 − extinction(t)) + (1 − ψ(t)) × colonisation(t)

    A site's chain takes a step in every calendar year, whether or not it was visited. Each formula gives log odds, and
    may read `year` as a number or as the factor `C(year)`. With `C(year) - 1`, each year has its own coefficient.

    Args:
        visits: A row for each visit, with `site`, `year`, `detected` (0 or 1; empty if there was no visit) and any
            covariates. A row without a visit can still give the covariates of its site and year.
        sites: Other covariates, in a row for each `site` or for each `site` and `year`.
        initial: The formula for occupancy in the first year.
        colonisation: The formula for the chance that an empty site is occupied in the next year.
        extinction: The formula for the chance that an occupied site is empty in the next year.
        detection: The formula for the chance that a visit finds the species where it is.
        year_effects: Whether each rate also has a normal effect of each year, whose deviation is estimated. Without
            them, the error of a covariate that all sites share, such as the weather, is too small.
        seed: The seed of the other starts and of the draws.

    Returns:
        The fit. If the data are too few or the maximum is on a boundary, its `status` says so.

    >>> random = np.random.default_rng(1)
    >>> occupied = [random.random(500) < 0.5]
    >>> for _ in range(5):
    ...     occupied.append(random.random(500) < np.where(occupied[-1], 0.7, 0.1))
    >>> year, site, _ = np.indices((6, 500, 3)).reshape(3, -1)
    >>> detected = np.array(occupied)[year, site] & (random.random(len(site)) < 0.6)
    >>> fit = fit_colonisation(pd.DataFrame({"site": site, "year": year, "detected": detected}))
    >>> fit.predict().loc[0, ["colonisation", "extinction"]].round(1).tolist()
    [0.1, 0.3]
    """
    data = SiteYears(visits, sites)
    formulas = {INITIAL: initial, COLONISATION: colonisation, EXTINCTION: extinction, DETECTION: detection}
    if reason := why_unfittable(data):
        for formula in formulas.values():
            data.require(with_intercept(formula))
        return ColonisationFit(
            data, None, FormulaFit(estimate=Estimate.failed("too_few_data", reason), freedom=0), seed
        )
    model = FormulaModel(data, formulas, year_effects=year_effects)
    return ColonisationFit(data, model, fit_formulas(model, seed), seed)

"""Maps of colonisation, extinction and occupancy in every cell of an area."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from voltine.inference.arrays import Array, blocks
from voltine.inference.estimate import Z95
from voltine.inference.map_values import rounded
from voltine.occupancy.colonisation.chain import COLONISATION, EXTINCTION, projected
from voltine.occupancy.colonisation.model import CellDesign, Model
from voltine.occupancy.colonisation.result import MapInputs
from voltine.occupancy.space_time.area import Area

_WIDEST_INTERVAL = 0.5

_ABSENT = 0.01
"""Below this occupancy a cell has nothing to lose, so its extinction is a guess from elsewhere."""

_BITS = 8
_BLOCK = 2048


@dataclass(frozen=True, kw_only=True)
class YearMaps:
    """One year's maps. The rates are those of the step to the next year, so the last year's are NaN."""

    colonisation: Array
    colonisation_se: Array
    colonisation_undetermined: Array
    extinction: Array
    extinction_se: Array
    extinction_undetermined: Array
    psi: Array
    undetermined: Array


class Maps:
    """A species' maps in some years. An unvisited cell's occupancy follows from its rates alone."""

    def __init__(self, areas: Mapping[str, Area], fit: MapInputs, years: Sequence[int]) -> None:
        model = Model.of(areas, fields=fit.settings.fields)
        n_cells = len(model.area)
        places = np.searchsorted(fit.years, years)
        self._fit = fit
        self._years = list(years)
        self._remote = model.area.remote
        self._logits = np.empty((2, len(years), n_cells), np.float32)
        self._errors = np.empty_like(self._logits)
        self._psi = np.empty((len(years), n_cells), np.float32)
        levels = model.levels(fit.mode)
        for block in blocks(n_cells, _BLOCK):
            design = model.design_of(np.arange(block.start, block.stop))
            initial, logits = model.logits(design, levels, model.sums(design, fit.mode.astype(np.float32)))
            logits = logits.astype(np.float32)
            self._logits[:, :, block] = logits[:, places]
            self._psi[:, block] = projected(expit(initial), expit(logits))[places]
            for rate in (COLONISATION, EXTINCTION):
                self._errors[rate, :, block] = np.sqrt(_variance(model, design, fit.covariance, rate, places))
        self._psi[:, fit.cells] = fit.occupied[places]

    def of_year(self, year: int) -> YearMaps:
        """Return the maps of one of the years. A cell with a record is occupied, and one outside the range is not."""
        fit = self._fit
        at = self._years.index(year)
        psi = self._psi[at].copy()
        logits = self._logits[:, at]
        errors = self._errors[:, at]
        rates = expit(logits)
        is_vague = expit(logits + Z95 * errors) - expit(logits - Z95 * errors) > _WIDEST_INTERVAL
        is_vague |= self._remote
        undetermined = self._remote.copy()
        if year == fit.years[-1]:
            rates[:] = np.nan
        if fit.inside is not None:
            psi[~fit.inside] = 0
            rates[:, ~fit.inside] = np.nan
            undetermined &= fit.inside
        recorded = fit.recorded_cell[fit.years[fit.recorded_year] == year]
        psi[recorded] = 1
        undetermined[recorded] = False
        is_vague |= np.isnan(rates)
        se = errors * rates * (1 - rates)
        return YearMaps(
            colonisation=rounded(rates[COLONISATION], _BITS),
            colonisation_se=rounded(se[COLONISATION], _BITS // 2),
            colonisation_undetermined=is_vague[COLONISATION],
            extinction=rounded(rates[EXTINCTION], _BITS),
            extinction_se=rounded(se[EXTINCTION], _BITS // 2),
            extinction_undetermined=is_vague[EXTINCTION] | (psi < _ABSENT),
            psi=rounded(psi, _BITS),
            undetermined=undetermined,
        )


def _variance(model: Model, design: CellDesign, covariance: Array, rate: int, places: Array) -> Array:
    """Return the variance of a rate's log odds on (year, cell), in the years at these places."""
    of_levels = model.year_columns[rate * len(model.area.years) + places].astype(np.float32)
    with_levels = of_levels @ covariance[model.year_numbers]
    own = [at for at, part in enumerate(model.parts) if part.predictor == rate]
    factors = {at: design.factors[at][places].astype(np.float32) for at in own}
    variance = (with_levels[:, model.year_numbers] * of_levels).sum(axis=1)[:, None]
    for one in own:
        numbers = model.parts[one].numbers
        shared = 2 * with_levels[:, numbers] @ design.columns[one].T
        for other in own[: own.index(one) + 1]:
            across = design.columns[other] @ covariance[np.ix_(model.parts[other].numbers, numbers)]
            between = np.einsum("ij,ij->i", across, design.columns[one])
            shared += factors[other] * (between if other == one else 2 * between)
        variance = variance + factors[one] * shared
    return np.maximum(variance, 0)

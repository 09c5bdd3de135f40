"""Surveys of a species whose northern limit may move, and their fits."""

import functools
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

import voltine
from voltine.occupancy.range_shifts.drift import with_free_drift
from voltine.occupancy.range_shifts.fitted_maps import SpaceTimeMaps
from voltine.occupancy.range_shifts.land import Land
from voltine.occupancy.range_shifts.shifts import range_shifts

YEARS = np.arange(2001, 2013)
EAST, NORTH = (axis.ravel() + 0.5 for axis in np.meshgrid(np.arange(12), np.arange(50)))
LAND = Land(east=EAST, north=NORTH, side=1.0, elevation=10 * NORTH + 5 * EAST)
SITES = pd.DataFrame({"site": range(len(EAST)), "x": EAST, "y": NORTH})


@dataclass(frozen=True)
class Front:
    visits: pd.DataFrame
    psi: np.ndarray

    def fit(self, *, bend_field=True):
        return voltine.fit_space_time(self.visits, SITES, coordinates=("x", "y"), bend_field=bend_field)


def surveyed(seed, distance, *, spreading=False):
    """The limit starts at 20 km and moves by `distance`. With `spreading`, the recorders move north."""
    random = np.random.default_rng(seed)
    time = np.linspace(0, 1, len(YEARS))[:, None]
    psi = 0.6 * expit((20 + distance * time - NORTH) / 1.5)
    occupied = random.random(psi.shape) < psi
    effort = 0.1 + 2.5 * expit((12 + 40 * time - NORTH) / 2) if spreading else np.full(psi.shape, 2.0)
    year, site = np.divmod(np.repeat(np.arange(psi.size), random.poisson(effort).ravel()), len(EAST))
    detected = occupied[year, site] & (random.random(len(site)) < 0.5)
    return Front(pd.DataFrame({"site": site, "year": YEARS[year], "detected": detected}), psi)


@functools.cache
def advancing():
    """A front that moves 15 km, with its fit."""
    front = surveyed(1, 15)
    return front, front.fit()


def maps_of(fit):
    cells = np.arange(len(EAST))
    return SpaceTimeMaps(fit._area, with_free_drift(fit._posterior, fit._area, cells), YEARS, cells)


def shifts_of(maps, land=LAND, spans=None):
    spans = spans or {"whole": (maps.years[0], maps.years[-1])}
    return {row.quantity: row for row in range_shifts(land, maps, spans, species="Aa una", seed=1).shifts}

"""Invented species: where they live, when they fly and how their numbers change."""

from dataclasses import dataclass

import numpy as np

from voltine.inference.streams import stream


@dataclass(frozen=True)
class SimulatedSpecies:
    """True parameters. Trends are changes over the whole span, and times are in weeks.

    `psi_*` are coefficients of logit ψ: `psi_spread` is the change in `psi_north`. `log_abundance` is the median
    site's log season total. `second_peak` is NaN with one brood, and `dispersion` is infinite for Poisson counts.
    """

    name: str
    broods: int
    psi_intercept: float
    psi_east: float
    psi_north: float
    psi_north_squared: float
    psi_woodland: float
    psi_urban: float
    psi_trend: float
    psi_spread: float
    detectability: float
    log_abundance: float
    site_presence: float
    abundance_trend: float
    first_peak: float
    second_peak: float
    first_brood_share: float
    flight_sd: float
    dispersion: float


def make_species(number: int, seed: int) -> SimulatedSpecies:
    """Species `number`, counted from 1. Odd ones rise, even ones fall, and the first spreads north."""
    name = f"Simulated {number:02}"
    uniform = stream(seed, "species", name).uniform
    two_broods, spreads, direction = number % 3 == 0, number == 1, 1 if number % 2 else -1
    first_peak = uniform(6.5, 9) if two_broods else uniform(9, 18)
    return SimulatedSpecies(
        name=name,
        broods=2 if two_broods else 1,
        psi_intercept=uniform(-1.0, 0.9),
        psi_east=uniform(-0.6, 0.6),
        psi_north=-1.2 if spreads else uniform(-1.0, 0.6),
        psi_north_squared=uniform(-0.4, 0),
        psi_woodland=uniform(-0.3, 0.6),
        psi_urban=uniform(-0.35, 0.2),
        psi_trend=direction * uniform(0.4, 1.2),
        psi_spread=1.2 if spreads else 0.0,
        detectability=uniform(-0.15, 0.15),
        log_abundance=uniform(np.log(20), np.log(90)),
        site_presence=uniform(0.6, 0.9),
        abundance_trend=direction * uniform(0.2, 1.0),
        first_peak=first_peak,
        second_peak=first_peak + uniform(9, 11) if two_broods else np.nan,
        first_brood_share=uniform(0.3, 0.5) if two_broods else 1.0,
        flight_sd=uniform(1.5, 2.0) if two_broods else uniform(1.8, 2.6),
        dispersion=2.0 if number % 6 == 5 else np.inf,
    )

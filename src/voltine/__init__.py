"""Occupancy maps, abundance indices and trends from a recording scheme's raw files.

The names in `__all__` are the public Python API; everything else may change between releases.
They load on first use, so that a workflow job imports only the models it runs.
"""

from importlib import import_module
from typing import Any

__version__ = "1.1.0"

_HOMES = {
    "InputError": "errors",
    "RedundancyWarning": "errors",
    "ThinPlateSpline": "covariates.thin_plate",
    "fit_thin_plate": "covariates.thin_plate",
    "OccupancyFit": "occupancy.yearly.api",
    "fit_occupancy": "occupancy.yearly.api",
    "SpaceTimeFit": "occupancy.space_time.api",
    "fit_space_time": "occupancy.space_time.api",
    "FlightDates": "occupancy.flight_dates.tables",
    "fit_flight_dates": "occupancy.flight_dates.api",
    "ColonisationFit": "occupancy.colonisation.api",
    "fit_colonisation": "occupancy.colonisation.api",
    "GaiFit": "abundance.gai",
    "fit_gai": "abundance.gai",
    "AbundanceIndex": "abundance.collation.tables",
    "abundance_index": "abundance.index",
    "DynamicFit": "abundance.dynamic.tables",
    "fit_dynamic": "abundance.dynamic.fit",
    "NMixtureFit": "abundance.nmixture.tables",
    "fit_nmixture": "abundance.nmixture.fit",
    "fit_presence_only": "occupancy.yearly.api",
    "BayesianFit": "occupancy.bayesian.fit",
    "fit_bayesian_occupancy": "occupancy.bayesian.fit",
    "FrescaloFit": "frescalo.api",
    "fit_frescalo": "frescalo.api",
    "frescalo_weights": "frescalo.weights",
    "fit_trends": "assessment.trends",
    "smooth_index": "assessment.smoothing",
    "build_indicator": "assessment.indicators.api",
    "assess_indicator": "assessment.indicators.api",
    "Indicator": "assessment.indicators.api",
    "assess_adequacy": "assessment.adequacy",
    "recording_effort": "assessment.effort",
    "red_list_evidence": "assessment.red_list.api",
    "WORKFLOW": "commands.project",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'voltine' has no attribute '{name}'")
    return getattr(import_module(f"voltine.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

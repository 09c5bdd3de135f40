"""Occupancy from the records, by the space-time model or year by year."""

from typing import TYPE_CHECKING

from voltine.analyses.declarations import Analysis, Index, Maps, MapVariable, Measure, ResultSection, change_with_limits
from voltine.analyses.occupancy import checks, flight_dates, sentences
from voltine.analyses.references import OCCUPANCY_PAPER, THESIS
from voltine.analyses.trend_years import trend_years_check, trend_years_warnings
from voltine.config.occupancy import Occupancy

if TYPE_CHECKING:
    from voltine.occupancy.result import OccupancyResult
    from voltine.store.work.sizes import Size


def _cost(size: "Size", settings: Occupancy) -> float:
    if settings.model == "space_time" and settings.models_effort:
        return 0.4 + 1.6e-5 * size.visits + 1.5e-7 * size.cell_years
    if settings.model == "space_time":
        return 0.2 + 4e-6 * size.visits + 1.5e-7 * size.cell_years
    return 0.02 * size.years + 7e-7 * size.visits + 6e-7 * size.cell_years


MAPS = Maps(
    variables=(
        MapVariable(
            name="psi",
            meaning="probability of occupancy",
            units="1",
            layer="psi",
            title="Occupancy",
            caption="The chance that it lives in a cell",
            greyed_by="undetermined",
        ),
        MapVariable(
            name="psi_se",
            meaning="standard error of psi",
            units="1",
            layer="error",
            title="Error",
            caption="The standard error of its occupancy",
            greyed_by="undetermined",
        ),
        MapVariable(name="undetermined", meaning="1 where the data say little of psi", dtype="int8"),
        *change_with_limits(
            "psi in the period's last year less that in its first",
            units="1",
            layer="change",
            title="Change",
            caption="The change in its chance of living in a cell",
            greyed_by="change_undetermined",
        ),
        MapVariable(
            name="change_undetermined",
            meaning="1 where psi is undetermined in the period's first or last year",
            by="period",
            dtype="int8",
        ),
    )
)

OCCUPANCY: "Analysis[Occupancy, OccupancyResult]" = Analysis(
    name="occupancy",
    title="occupancy",
    settings=Occupancy,
    tables={
        "occupancy_index": lambda result: result.index,
        "occupancy_fits": lambda result: result.fits,
        "occupancy_parameters": lambda result: result.parameters,
        "occupancy_models": lambda result: result.models,
        "occupancy_roc": lambda result: result.roc,
        "flight_dates": lambda result: result.flight_dates.dates,
        "flight_date_trends": lambda result: result.flight_dates.trends,
        "flight_date_fits": lambda result: result.flight_dates.fits,
    },
    fits="occupancy_fits",
    index=Index(table="occupancy_index", label="Share of cells occupied"),
    measure=Measure(
        subject="its occupancy", replicates=lambda result: result.replicates, min_sites_key="min_region_cells"
    ),
    maps=MAPS,
    cost=_cost,
    checks=(checks.check_formulas, checks.check_ranges, checks.check_non_detections, trend_years_check("occupancy")),
    greeting=sentences.greeting,
    shared_warnings=lambda result: trend_years_warnings("occupancy", result.index),
    methods=sentences.methods,
    fitted_methods=lambda fitted: sentences.methods([settings for settings, result in fitted if len(result.fits)]),
    references=(THESIS, OCCUPANCY_PAPER, flight_dates.PAPER),
    uses_replicates=True,
    section=ResultSection(
        template="occupancy.html",
        tables=lambda result: {"fits": result.fits} | flight_dates.shown(result.flight_dates),
        safe_for_sensitive=True,
    ),
)

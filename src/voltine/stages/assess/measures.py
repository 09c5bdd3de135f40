"""A species' result under a measure, as the series that the assessments take."""

from collections.abc import Iterator

from voltine.analyses.registry import ANALYSES
from voltine.assessment.index_series import IndexSeries
from voltine.assessment.surveyed_series import surveyed_series


def regional_series(measure: str, result: object) -> Iterator[tuple[str, IndexSeries]]:
    """Yield each region with its series, cut to the surveyed years, in the order of the measure's index table."""
    analysis = ANALYSES[measure]
    assert analysis.index and analysis.measure
    table = analysis.index_rows(result)
    replicates = analysis.measure.replicates(result)
    last_year = analysis.measure.last_year(result) if analysis.measure.last_year else None
    for region, rows in table.groupby("region", sort=False).indices.items():
        series = surveyed_series(
            table.take(rows),
            replicates[:, rows],
            last_year,
            column=analysis.index.column,
            logarithmic=analysis.index.is_logarithmic,
        )
        yield region, series

"""A species' result under a measure, as the series that the assessments take."""

from collections.abc import Iterator

from voltine.analyses.registry import ANALYSES
from voltine.assessment.index_series import IndexSeries


def regional_series(measure: str, result: object) -> Iterator[tuple[str, IndexSeries]]:
    """Yield each region with its series. The national one comes first."""
    analysis = ANALYSES[measure]
    assert analysis.measure
    table = analysis.index_rows(result)
    replicates = analysis.measure.replicates(result)
    last_year = analysis.measure.last_year(result) if analysis.measure.last_year else None
    for region, rows in table.groupby("region", sort=False).indices.items():
        yield region, IndexSeries.of(table.take(rows), replicates[:, rows], last_year)

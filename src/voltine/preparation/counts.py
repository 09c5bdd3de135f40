"""Clean the counts, and divide them into views."""

from voltine.config import season_of
from voltine.config.base import ConfigPart
from voltine.config.maps import GridSettings, Regions
from voltine.config.tables import Counts, SeasonDates, Species
from voltine.readers.tables.counts.clean import read_counts
from voltine.readers.tables.counts.cleaned import CleanCounts
from voltine.readers.tables.counts.views import CountView, count_views, lost_zeros


class CountSettings(ConfigPart):
    """The keys that shape the cleaned counts."""

    counts: Counts
    grid: GridSettings
    regions: Regions | None
    season: SeasonDates | None
    species: Species


def clean_counts(settings: CountSettings, crs: str | None) -> tuple[CleanCounts, list[CountView]]:
    """Read the counts, accounting for every row.

    Args:
        settings: The config's keys for the counts.
        crs: The study area's CRS, if the run has one.

    Returns:
        The counts, and the sites and visits that each view has of them. The first view is the shared one.
    """
    counts = read_counts(
        settings.counts,
        season=season_of(settings.season),
        season_given=settings.season is not None,
        synonyms=settings.species.synonyms,
        crs=crs or settings.grid.crs,
        region_columns=settings.regions.columns if settings.regions else (),
        sensitive=settings.species.sensitive,
    )
    views = count_views(counts)
    counts.ledger.warnings += lost_zeros(counts, views[0])
    return counts, views

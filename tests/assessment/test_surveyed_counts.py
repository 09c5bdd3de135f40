"""A count season that is only part walked sets no period."""

import numpy as np
import pandas as pd
import pytest

from voltine.analyses.registry import ANALYSES
from voltine.assessment.national_changes import national_changes
from voltine.assessment.trends import trend_rows
from voltine.commands.count_briefing import counts_in_memory
from voltine.config import parse
from voltine.inference.tasks import run_here
from voltine.preparation.counts import CountSettings, clean_counts
from voltine.report.frames.frame import Frame, marked_outside, opening_frame
from voltine.stages.assess.measures import regional_series
from voltine.stages.fit.abundance import Settings, _analyse


@pytest.fixture(scope="module")
def counts(tmp_path_factory):
    """Write ten steady years, and an eleventh whose walks stop before the peak."""
    index = pd.MultiIndex.from_product([range(12), range(2001, 2012), range(1, 27)], names=["site", "year", "week"])
    table = index.to_frame(index=False).query("year < 2011 or week < 13")
    mean = 20 * np.exp(-((table["week"] - 14) ** 2) / 8)
    path = tmp_path_factory.mktemp("surveyed") / "counts.csv"
    table.assign(species="Blue", count=np.random.default_rng(1).poisson(mean)).to_csv(path, index=False)
    return path


def result_of(counts, **abundance):
    source = {"path": str(counts), "zeros": "listed", "weeks": "season"}
    config = parse({"counts": source, "abundance": abundance, "bootstrap": {"replicates": 20}})
    counted = counts_in_memory(*clean_counts(CountSettings.of(config), None))
    return _analyse("Blue", Settings.of(config), counted.transects_of("Blue"), run_here)


def last_years(result):
    """Return the years in which the trends, the change maps and the site and flight-date trends end."""
    ((_, series),) = regional_series("abundance", result)
    changes = national_changes(result.national_index(), result.replicates, result.last_year)
    found = {one.last_year for one in [*trend_rows(series), *changes.values()]}
    return found | {*result.site_trends["last_year"], *result.phenology_trends["last_year"]}


def test_a_part_walked_season_has_an_index_and_a_warning_and_ends_nothing(counts):
    result = result_of(counts)
    assert result.index.query("year == 2011")["index"].notna().tolist() == [True]
    assert last_years(result) == {2010}
    warning = ANALYSES["abundance"].shared_warnings(result)[-1]
    assert warning.startswith("2011 looks unfinished")
    assert warning.endswith("set `abundance.trend_years: {last: 2011}`.")


@pytest.mark.parametrize(
    ("settings", "last_year"),
    [
        ({"trend_years": {"last": 2011}}, 2011),
        ({"trend_years": {"last": 2008}}, 2008),
        ({"years": {"last": 2010}}, 2010),
    ],
)
def test_the_user_can_settle_the_last_year(counts, settings, last_year):
    result = result_of(counts, **settings)
    assert last_years(result) == {last_year}
    assert not any("trend_years" in warning for warning in ANALYSES["abundance"].shared_warnings(result))


def test_a_player_opens_on_the_last_surveyed_year_that_has_a_map():
    frames = [Frame(year=year, note="", images={"count": "map.png"}) for year in (2009, 2010, 2011)]
    assert opening_frame(marked_outside(frames, {2009, 2010})).year == 2010
    assert opening_frame(marked_outside(frames, {2008})).year == 2011

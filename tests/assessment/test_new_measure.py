"""The assessing stages, given a measure of the counts that they know only by its declaration."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from voltine.analyses.declarations import Index, Measure
from voltine.analyses.registry import ANALYSES
from voltine.assessment.trends import Trend
from voltine.config import parse
from voltine.config.running import Dask
from voltine.errors import InputError
from voltine.runtime.job import Job, NamedFiles
from voltine.stages.assess import adequacy, red_list, species_trends, trends, year_correlations
from voltine.store.folder import ResultFolder
from voltine.store.tables import read_table, write_table
from voltine.store.work.indices import read_assessments
from voltine.store.work.sources import SourceContents, write_source

MEASURE = "dynamic"
YEARS = np.arange(2000, 2012)
TABLES = ["adequacy", "trends", "smoothed", "indicators", "indicator_trends", "indicator_species"]
TABLES += ["red_list", "red_list_outliers", "checks", "year_correlations"]


def index_table(density):
    """An index that is not logarithmic, beside a `log10_index` that must not be taken for it."""
    return pd.DataFrame({"region": "national", "year": YEARS, "density": density, "log10_index": 2.0})


RESULTS = {"Blue": index_table(np.linspace(10, 32, 12)), "Comma": index_table(np.linspace(50, 6, 12))}


class JobWithResults(Job):
    def results(self, name, kind):
        return RESULTS


@pytest.fixture(autouse=True)
def declared(monkeypatch):
    analysis = replace(
        ANALYSES[MEASURE],
        tables={"densities": lambda result: result},
        fits="densities",
        index=Index(table="densities", column="density", label="Density"),
        measure=Measure(subject="its density", replicates=lambda result: np.zeros((0, len(result)))),
        uses_replicates=False,
    )
    monkeypatch.setitem(ANALYSES, MEASURE, analysis)


@pytest.fixture
def job(tmp_path):
    counts = tmp_path / "counts.zip"
    write_source(counts, tmp_path / "counts.json", SourceContents(species=list(RESULTS), years=YEARS.tolist()), [])
    paths = {f"{name}_table": [tmp_path / f"{name}.csv"] for name in TABLES}
    paths |= {"trends": [tmp_path / "batch.zip"], "parts": [tmp_path / "batch.zip"]}
    paths |= {"clean_counts": [counts], "clean_records": [], "covariates": []}
    files = NamedFiles("the files of the test", paths)
    verdicts = {"measure": MEASURE, "species": list(RESULTS), "region": "national", "adequate": [True, False]}
    write_table(files.table("adequacy"), pd.DataFrame(verdicts))
    job = JobWithResults(
        rule="assess",
        inputs=files,
        outputs=files,
        config_keys={
            "species": {"groups": {"All": ["*"]}},
            "indicators": {"adequate_only": True},
            "trends": {},
            "bootstrap": {},
            "red_list": {},
        },
        simulated=False,
        folder=ResultFolder(tmp_path / "results"),
        dask=Dask(),
        species=list(RESULTS),
        analyses=[MEASURE],
    )
    year_correlations.run(job)
    return job


def written(job, name):
    return read_table(job.outputs.table(name))


def test_a_trend_is_of_the_declared_column_and_stays_typed_on_disk(job):
    species_trends.run(job)
    whole = read_assessments(job.inputs.all("parts"))["Blue"].trends[MEASURE]["national"][0]
    assert isinstance(whole, Trend)
    assert whole.slope == pytest.approx(2)
    assert whole.percent_change == pytest.approx(220)


def test_an_indicator_leaves_out_a_species_whose_data_are_not_adequate(job):
    species_trends.run(job)
    trends.run(job)
    assert written(job, "indicators")["indicator"].tolist() == pytest.approx(10 * RESULTS["Blue"]["density"])
    assert written(job, "trends").groupby("species")["adequate"].all().to_dict() == {"Blue": True, "Comma": False}


@pytest.mark.parametrize(
    ("in_run", "measures"),
    [([], ["occupancy", "abundance"]), ([MEASURE], ["occupancy", "abundance", MEASURE])],
)
def test_a_later_measure_has_a_red_list_row_only_in_a_run_that_asks_for_it(job, in_run, measures):
    job = replace(job, analyses=in_run)
    species_trends.run(job)
    trends.run(job)
    red_list.run(job)
    declines = written(job, "red_list").query("species == 'Comma' and criterion == 'A2'")
    assert declines["measure"].tolist() == measures
    assert declines["value"].notna().tolist() == [measure == MEASURE for measure in measures]


@pytest.mark.parametrize(("without", "n_species"), [(False, 2), (True, 1), (["one_year"], 1), (["one_site"], 2)])
def test_a_caveat_reaches_the_trends_the_red_list_and_the_indicators(job, monkeypatch, without, n_species):
    monkeypatch.setitem(RESULTS, "Comma", index_table(np.where(YEARS == 2010, 60, 20.0)))
    job = replace(job, config_keys=job.config_keys | {"indicators": {"without_caveats": without}})
    species_trends.run(job)
    trends.run(job)
    red_list.run(job)
    assert written(job, "checks").query("flagged")[["species", "check"]].values.tolist() == [["Comma", "one_year"]]
    for table in (written(job, "trends"), written(job, "red_list").query("measure == @MEASURE")):
        assert table.set_index("species")["caveats"].fillna("").to_dict() == {"Blue": "", "Comma": "one_year"}
    assert written(job, "indicators")["n_species"].max() == n_species


def test_an_unknown_check_is_refused():
    with pytest.raises(InputError, match=r"'one_sight' is not a check. They are .*one_site"):
        parse({"counts": "counts.csv", "indicators": {"without_caveats": ["one_sight"]}})


def test_a_given_correlation_of_the_years_is_every_species(job):
    job = replace(job, config_keys=job.config_keys | {"trends": {"year_correlation": 0.4}})
    year_correlations.run(job)
    assert written(job, "year_correlations")[["mean", "spread"]].values.tolist() == [[0.4, 0], [0.4, 0]]


def test_a_measure_of_the_counts_must_say_how_many_sites_counted_the_species(job):
    with pytest.raises(TypeError, match=r"The analysis 'dynamic' .* 'densities' needs the column 'n_positive'"):
        adequacy.run(job)

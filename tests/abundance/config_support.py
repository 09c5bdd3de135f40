"""A config's abundance tables, made as a run makes them but without the workflow."""

import contextlib
from pathlib import Path

import yaml

import voltine
from voltine.abundance.collation.all_seasons import analyse
from voltine.abundance.collation.tables import tabulate
from voltine.commands.count_briefing import counts_in_memory
from voltine.config import parse
from voltine.inference.tasks import run_here
from voltine.preparation.counts import CountSettings, clean_counts
from voltine.preparation.series import SeriesInputs


def results_of(settings):
    """Return each species' tables."""
    config = parse({"bootstrap": {"replicates": 100}} | settings)
    counted = counts_in_memory(*clean_counts(CountSettings.of(config), None))
    results = {}
    for name in config.abundance.selected(counted.species):
        own = config.abundance.for_species(name)
        inputs = SeriesInputs.of(name, own, counted.transects_of(name), bootstrap=config.bootstrap, seed=config.seed)
        results[name] = tabulate(analyse(inputs.visits, inputs.totals, inputs.sites, inputs.settings, run_here, name))
    return results


def result_of(settings):
    """Return the tables of a config's only species."""
    (result,) = results_of(settings).values()
    return result


def case_results(shared, case, config="config.yaml", **changes):
    """Return each species' tables in one of the shared cases of counts."""
    with contextlib.chdir(shared / "cases" / "counts" / case):
        return results_of(yaml.safe_load(Path(config).read_text()) | changes)


def national_trend(result):
    """Return the trend over all years."""
    is_national = (result.index["region"] == "national").to_numpy()
    return voltine.fit_trends(result.index[is_national], result.replicates[:, is_national]).iloc[0]

"""What the checks of the trends add to a run from nothing.

    python -m benchmarks.checks SHARED FOLDER [SCHEME ...]

The schemes are those of `benchmarks.schemes`. The checks share a job with the trends, so they are then timed again by
themselves, from reading the visits to the findings.
"""

import json
import shutil
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from benchmarks.measuring import timed
from benchmarks.schemes import SCHEMES
from validation.arguments import Parser
from voltine.analyses.selection import Selection
from voltine.assessment.trend_checks.published import Published
from voltine.assessment.trend_checks.registry import conclude, look_at
from voltine.assessment.trends import whole_line
from voltine.config import Config, parse
from voltine.covariates.grid import NATIONAL
from voltine.runtime.job import Job, NamedFiles
from voltine.stages.assess.check_subjects import Subjects
from voltine.stages.assess.measures import regional_series
from voltine.store.folder import ResultFolder
from voltine.store.tables import read_table
from voltine.store.work.indices import year_correlations

_SOURCES = {"clean_records": "records", "clean_counts": "counts", "covariates": "covariates"}


def seconds_of_checks(config: Config, results: ResultFolder) -> float:
    """Check every trend of a finished run, and return the CPU time."""
    measures = list(Selection(config).measures)
    paths = {name: [path for path in [results.archive(source)] if path.exists()] for name, source in _SOURCES.items()}
    paths |= {measure: sorted((results.work / measure).glob("*.zip")) for measure in measures}
    files = NamedFiles("the run's work files", paths)
    keys = config.model_dump(mode="json")
    job = Job(rule="", inputs=files, outputs=files, config_keys=keys, simulated=False, folder=results, dask=config.dask)
    correlations = year_correlations(read_table(results.table("year_correlations")))

    started = time.process_time()
    subjects = Subjects(job)
    for measure in measures:
        looks = {}
        for species, result in job.results(measure, object).items():
            national = next((one for region, one in regional_series(measure, result) if region == NATIONAL), None)
            line = national and whole_line(replace(national, year_correlation=correlations[measure, species]))
            if line:
                looks[species] = look_at(subjects.of(species, result, Published(line)))
        conclude(looks)
    return time.process_time() - started


def main(folder: Path, settings: dict[str, Any]) -> None:
    shutil.rmtree(folder / "results", ignore_errors=True)
    folder.mkdir(parents=True, exist_ok=True)
    cost = timed(folder, settings, 2)
    checks = seconds_of_checks(parse(settings), ResultFolder(folder / "results"))
    figures = {
        "run_wall": cost["wall"],
        "peak_gb": cost["peak_gb"],
        "run_cpu": cost["cpu"],
        "checks_cpu": checks,
        "year_correlations_cpu": cost["cpu_by_rule"]["year_correlations"],
        "added_share": checks / (cost["cpu"] - checks),
    }
    print(folder.name, json.dumps({name: round(value, 3) for name, value in figures.items()}), flush=True)


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_shared()
    parser.add_folder()
    parser.add_names("schemes", SCHEMES, default=["demo", "ukbms", "norway", "ladybirds"])
    given = parser.parse_args()
    for scheme in given.schemes:
        main(given.folder / scheme, SCHEMES[scheme](given.shared))

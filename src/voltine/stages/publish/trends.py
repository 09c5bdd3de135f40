"""Every species' trends, and each group's indicators."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from voltine.assessment import indicator, trends
from voltine.assessment.series import Series
from voltine.config import Config
from voltine.covariates.grid import NATIONAL
from voltine.runtime.job import Job
from voltine.scheme.names import matching
from voltine.store.tables import write_table
from voltine.store.work.archive import SpeciesResults, species_results


def _regional_series(results: SpeciesResults) -> Iterator[tuple[str, Series]]:
    table, replicates, last_year = results["index"], results["replicates"], results.get("last_year")
    for region, rows in table.groupby("region", sort=False).indices.items():
        yield region, Series.of(table.take(rows), replicates[:, rows], last_year)


def _assess(
    measure: str, species: list[SpeciesResults], config: Config
) -> tuple[list[dict[str, Any]], list[pd.DataFrame]]:
    """A measure's trend rows and indicator tables, in one pass so that one species' replicates are held at a time."""
    all_years = np.concatenate([results["index"]["year"] for results in species])
    trend_rows = []
    chains: dict[tuple[str, str], indicator.Chain] = {}
    for results in species:
        its_groups = [group for group, members in config.species.groups.items() if matching(members, [results.name])]
        region_cells = config.occupancy.min_region_cells if config.occupancy else 0
        for region, series in _regional_series(results):
            labels = {"measure": measure, "species": results.name, "region": region}
            rows = trends.trend_rows(series, min_sites=0 if region == NATIONAL else region_cells)
            trend_rows += [labels | row for row in rows]
            for group in () if series.barred else its_groups:
                if (group, region) not in chains:
                    chains[group, region] = indicator.Chain(all_years, len(series.replicates))
                chains[group, region].add(
                    series.years, series.values, series.replicates, logarithmic=series.logarithmic
                )
    return trend_rows, [
        chain.table().assign(measure=measure, group=group, region=region) for (group, region), chain in chains.items()
    ]


def run(job: Job) -> None:
    trend_rows, indicators = [], []
    for measure, paths in job.work_files.items():
        rows, tables = _assess(measure, list(species_results(paths)), job.config)
        trend_rows += rows
        indicators += tables
    table = pd.DataFrame(trend_rows, columns=["measure", "species", "region", *trends.COLUMNS])
    write_table(job.folder.table("trends"), job.labelled(table))
    columns = ["measure", "group", "region", *indicator.COLUMNS]
    table = pd.concat(indicators)[columns] if indicators else pd.DataFrame(columns=columns)
    write_table(job.folder.table("indicators"), job.labelled(table))

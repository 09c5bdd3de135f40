"""Every species' trends, and each group's indicators."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from voltine.assessment import indicator, trends
from voltine.config.analyses import matching
from voltine.inference.arrays import Array
from voltine.runtime.job import Job
from voltine.store.tables import write_table
from voltine.store.work.archive import SpeciesResults, species_results


def _regional_series(results: SpeciesResults, measure: str) -> Iterator[tuple[str, tuple[Array, Array, Array]]]:
    """Each region, with its years, its index (the log10 index for abundance) and that one's replicates."""
    table, replicates = results["index"], results["replicates"]
    years, values = table["year"].to_numpy(), table["log10_index" if measure == "abundance" else "index"].to_numpy()
    for region, rows in table.groupby("region", sort=False).indices.items():
        yield region, (years[rows], values[rows], replicates[:, rows].astype(float))


def _assess(
    measure: str, species: list[SpeciesResults], groups: dict[str, list[str]]
) -> tuple[list[dict[str, Any]], list[pd.DataFrame]]:
    """A measure's trend rows and indicator tables, in one pass so that one species' replicates are held at a time."""
    all_years = np.concatenate([results["index"]["year"] for results in species])
    logarithmic, trend_rows = measure == "abundance", []
    chains: dict[tuple[str, str], indicator.Chain] = {}
    for results in species:
        its_groups = [group for group, members in groups.items() if matching(members, [results.name])]
        for region, (years, index, replicates) in _regional_series(results, measure):
            labels = {"measure": measure, "species": results.name, "region": region}
            trend_rows += [labels | row for row in trends.trend_rows(years, index, replicates, logarithmic=logarithmic)]
            for group in its_groups:
                if (group, region) not in chains:
                    chains[group, region] = indicator.Chain(all_years, len(replicates))
                chains[group, region].add(years, index, replicates, logarithmic=logarithmic)
    return trend_rows, [
        chain.table().assign(measure=measure, group=group, region=region) for (group, region), chain in chains.items()
    ]


def run(job: Job) -> None:
    trend_rows, indicators = [], []
    for measure, paths in job.work_files.items():
        rows, tables = _assess(measure, list(species_results(paths)), job.config.species.groups)
        trend_rows += rows
        indicators += tables
    table = pd.DataFrame(trend_rows, columns=["measure", "species", "region", *trends.COLUMNS])
    write_table(job.folder.table("trends"), job.labelled(table))
    columns = ["measure", "group", "region", *indicator.COLUMNS]
    table = pd.concat(indicators)[columns] if indicators else pd.DataFrame(columns=columns)
    write_table(job.folder.table("indicators"), job.labelled(table))

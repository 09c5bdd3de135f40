"""Every species' trends, and each group's indicators."""

import numpy as np
import pandas as pd

from voltine.config.analyses import matching
from voltine.stages.job import Job
from voltine.store.archive import species_results
from voltine.store.tables import write_table
from voltine.trends import indicator, linear


def run(job: Job) -> None:
    rows, indicators = [], []
    for measure in job.details["analyses"]:
        species, logarithmic = list(species_results(job.details[measure])), measure == "abundance"
        names, tables = [results.name for results in species], [results["index"] for results in species]
        groups = {group: set(matching(members, names)) for group, members in job.config.species.groups.items()}
        all_years = np.concatenate([table["year"] for table in tables])
        chains: dict[tuple[str, str], indicator.Chain] = {}
        for results, table in zip(species, tables, strict=True):
            replicates = results["replicates"]
            years, values = table["year"].to_numpy(), table["log10_index" if logarithmic else "index"].to_numpy()
            for region, places in table.groupby("region", sort=False).indices.items():
                series = years[places], values[places], replicates[:, places].astype(float)
                what = {"measure": measure, "species": results.name, "region": region}
                rows += [what | row for row in linear.trend_rows(*series, logarithmic=logarithmic)]
                for group in (group for group, members in groups.items() if results.name in members):
                    if (group, region) not in chains:
                        chains[group, region] = indicator.Chain(all_years, len(replicates))
                    chains[group, region].add(*series, logarithmic=logarithmic)
        indicators += [
            chain.table().assign(measure=measure, group=group, region=region)
            for (group, region), chain in chains.items()
        ]
    write_table(
        job.folder.table("trends"),
        job.labelled(pd.DataFrame(rows, columns=["measure", "species", "region", *linear.COLUMNS])),
    )
    columns = ["measure", "group", "region", *indicator.COLUMNS]
    table = pd.concat(indicators)[columns] if indicators else pd.DataFrame(columns=columns)
    write_table(job.folder.table("indicators"), job.labelled(table))

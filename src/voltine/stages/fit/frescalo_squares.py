"""The tables of Frescalo's squares, which all the species of a group share."""

import pandas as pd

from voltine.frescalo.squares import SquareRecords
from voltine.runtime.job import Job
from voltine.stages.fit.frescalo import FrescaloInputs


def run(job: Job) -> None:
    """Write each square's richness, and its effort in each period."""
    inputs = FrescaloInputs.of(job)
    squares = []
    effort = []
    for group in inputs.found.groups:
        baseline = inputs.baseline(group)
        squares.append(_placed(baseline.site_table(), inputs.found, group))
        of_periods = _placed(baseline.effort_table(), inputs.found, group)
        effort.append(of_periods.assign(side=inputs.found.lattice.side, sensitive=not inputs.found.is_public(group)))
    job.write_table("frescalo_squares", squares)
    job.write_table("frescalo_effort", effort)


def _placed(table: pd.DataFrame, found: SquareRecords, group: str) -> pd.DataFrame:
    """Add the group and each square's centre to a table of squares."""
    centres = found.squares.set_index("site").loc[table["site"]]
    table.insert(0, "group", group)
    table.insert(2, "x", centres["x"].to_numpy())
    table.insert(3, "y", centres["y"].to_numpy())
    return table

"""The account of what was understood and of what became of each row."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array
from voltine.readers.ledger.losses import large_losses
from voltine.readers.ledger.tally import Tally


@dataclass
class Ledger:
    """Every row read, and every guess made. It holds no text from any dropped row."""

    guesses: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """What may make a result wrong, and so is shown to the user without being looked for."""
    tallies: list[Tally] = field(default_factory=list)

    def public(self) -> "Ledger":
        """What the atlas may say. With a sensitive species, that is only the fate of the other species' rows.

        Guesses and warnings can name a line or a site, and the sites table shows which transects had anything on them.
        """
        if all(tally.sensitive is None for tally in self.tallies):
            return self
        tallies = [tally.without_sensitive() for tally in self.tallies if tally.source != "sites"]
        source = self.tallies[0].source.capitalize()
        return Ledger([f"{source}: the sensitive species' rows, and the notes on reading, are not shown."], [], tallies)

    def losses(self) -> list[str]:
        """Return the warnings of each table's large losses."""
        return list(dict.fromkeys(loss for tally in self.tallies for loss in large_losses(tally)))

    def doubts(self) -> list[str]:
        """Return the other warnings, each once."""
        return list(dict.fromkeys(self.warnings))

    def all_warnings(self) -> list[str]:
        """Large losses first."""
        return self.losses() + self.doubts()

    def summary(self) -> pd.DataFrame:
        """Rows per source and reason. A source's rows add up to those read."""
        rows = [(tally.source, *total) for tally in self.tallies for total in tally.totals().items()]
        table = pd.DataFrame(rows, columns=["source", "reason", "rows"])
        return table.groupby(["source", "reason"], sort=False, as_index=False).sum()

    def dropped(self) -> pd.DataFrame:
        """The source, file, line and reason of each row that was not kept."""
        sources = pd.Index([tally.source for tally in self.tallies]).unique()
        files = pd.Index([name for tally in self.tallies for name in tally.files]).unique()
        reasons = pd.Index(
            [reason for tally in self.tallies for reason in list(tally.totals())[1:]], dtype=str
        ).unique()
        parts = []
        for tally in self.tallies:
            rows = ~tally.kept
            part = {
                "source": _labels(sources, [tally.source], np.zeros(rows.sum(), np.int8)),
                "file": _labels(files, tally.files, tally.file[rows]),
                "line": tally.line[rows],
                "reason": _labels(reasons, tally.reasons, tally.fate[rows]),
            }
            parts.append(pd.DataFrame(part))
        return pd.concat(parts, ignore_index=True)


def _labels(categories: pd.Index, names: list[str], codes: Array) -> pd.Categorical:
    return pd.Categorical.from_codes(categories.get_indexer(names).astype(np.int32)[codes], categories)

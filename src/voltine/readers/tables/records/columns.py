"""What the records' columns offer to the models."""

from dataclasses import dataclass, field

import pandas as pd


@dataclass(frozen=True, kw_only=True)
class RecordColumns:
    """The names that the models, the checks of a config and the briefing need."""

    carried: tuple[str, ...] = ()
    """The columns that the visits of each source and recorder carry."""
    values: dict[str, pd.DataFrame] = field(default_factory=dict)
    """For each of those that a formula names, a table of its distinct values."""
    spare: tuple[str, ...] = ()
    """The files' columns that a formula could name, as it would spell them."""
    sources: tuple[str, ...] = ()
    has_recorders: bool = False
    replicates: tuple[str, ...] = ()
    """The columns that tell apart the visits of one day."""
    pools_replicates: bool = False
    """Whether those columns divide only the visits of each source and recorder, and not the pooled ones."""
    share_incomplete: float = 0.0
    """The share of the rows that are on lists said to be incomplete."""

    @property
    def tells_who(self) -> bool:
        """Whether the records tell several sources apart, or name their recorders."""
        return len(self.sources) > 1 or self.has_recorders

"""The declarations that one config asks for."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from voltine.analyses.declarations import Analysis, TableSet
from voltine.analyses.registry import ANALYSES, TABLE_SETS
from voltine.config import Config


def has_effort(analyses: Iterable[str]) -> bool:
    """Return whether any of these analyses is a measure that rests on visits, whose effort can be described."""
    return any(ANALYSES[name].measure and ANALYSES[name].source != "indices" for name in analyses)


@dataclass(frozen=True)
class Selection:
    """What a run does. Each of its dictionaries is by name, and in the order of the registry."""

    config: Config

    @property
    def analyses(self) -> dict[str, Analysis[Any, Any]]:
        """The analyses that run species by species."""
        return {name: one for name, one in ANALYSES.items() if one.is_wanted(self.config)}

    @property
    def indexed(self) -> dict[str, Analysis[Any, Any]]:
        """The analyses that give an index."""
        return {name: one for name, one in self.analyses.items() if one.index}

    @property
    def measures(self) -> dict[str, Analysis[Any, Any]]:
        """The analyses whose index gets trends and indicators."""
        return {name: one for name, one in self.analyses.items() if one.measure}

    @property
    def mapped(self) -> dict[str, Analysis[Any, Any]]:
        """The analyses that have a cube."""
        return {name: one for name, one in self.analyses.items() if one.maps}

    @property
    def table_sets(self) -> dict[str, TableSet]:
        """The sets of tables that rules of their own write."""
        return {name: one for name, one in TABLE_SETS.items() if one.is_wanted(self)}

    def has(self, name: str) -> bool:
        """Return whether the run has the analysis, or the set of tables, of this name."""
        if name not in ANALYSES and name not in TABLE_SETS:
            raise LookupError(f"Nothing is declared as '{name}'. List it in voltine/analyses/registry.py.")
        return name in self.analyses or name in self.table_sets

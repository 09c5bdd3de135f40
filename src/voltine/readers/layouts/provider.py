"""What a provider's declaration holds."""

from collections.abc import Collection
from dataclasses import dataclass, field

from voltine.readers.layouts.roles import Vocabulary
from voltine.readers.layouts.words import Words


@dataclass(frozen=True, kw_only=True)
class Provider:
    """A file is this provider's if its header has every name of one of the `signatures`.

    A role in `columns` takes just those names, so `()` says that the layout has no such column. `words` come before
    the general ones.
    """

    name: str
    table: str
    signatures: tuple[str, ...]
    columns: Vocabulary = field(default_factory=dict)
    words: Words = field(default_factory=dict)
    labels_visits: bool = False
    """Whether its `visit` is known to belong to whole lists, so that the data need not show it."""
    group: str = ""
    """The group that all its species are in, if it has only one."""
    protocols: dict[str, str] = field(default_factory=dict)
    """Patterns in the former names of its protocols, and what stands for each today."""

    def recognises(self, table: str, header_keys: Collection[str]) -> bool:
        return table == self.table and any(set(names.split()) <= set(header_keys) for names in self.signatures)

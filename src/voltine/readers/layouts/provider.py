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
    unless: str = ""
    """The names that its files never have, and which so mark another's file."""
    member: str = ""
    """A glob, in lower case, for the table of rows among the files of its zip archive."""
    pooled: tuple[str, ...] = ()
    """The roles that have several columns, of which a row takes the first that is filled."""
    prefixes: dict[str, str] = field(default_factory=dict)
    """For a role, the pattern of what its cells may have before their value."""
    crs: str | None = None
    """The CRS of its eastings and northings."""
    has_scientific_names: bool = False
    """Whether its species' names are all scientific, so that one word is a higher taxon."""
    expected: tuple[str, ...] = ()
    """The roles that its users can leave out of a download, though the results then suffer."""
    advice: str = ""
    """How to get a download that has all the columns which are needed or `expected`."""

    def recognises(self, table: str, header_keys: Collection[str]) -> bool:
        keys = set(header_keys)
        is_signed = any(keys.issuperset(names.split()) for names in self.signatures)
        return table == self.table and is_signed and keys.isdisjoint(self.unless.split())

"""A table's header, and what one kind of table may hold."""

import re
import unicodedata
from dataclasses import dataclass, field

from voltine.errors import InputError
from voltine.readers.layouts.provider import Provider
from voltine.readers.layouts.roles import Vocabulary

_PRIVATE_WORD = re.compile(
    r"\b(ids?|uuid|guid|key|names?|by|who|users?|people|person|initials|e ?mail|phone|text|url|author|owner)\b"
    r"|recorder|observer|surveyor|walker|volunteer|determiner|verifier|collector|counter|contact|address|surname"
    r"|username|firstname|lastname|fullname|sitename|comment|remark|\bnotes?\b|description|telephone|landowner"
)
_PEOPLE_WORD = re.compile(
    r"\b(by|who|users?|people|person|initials|e ?mail|phone|author|owner|notes?|(first|last|full|user) name)\b|^name$"
    r"|recorder|observ(er|atör)|surveyor|walker|volunteer|determiner|verifier|collector|counter|contact|address|surname"
    r"|username|firstname|lastname|fullname|holder|creator|rapportör|team members|havainnoija|comment|remark"
)


def header_key(name: str) -> str:
    """A column name in lower case, without spaces or punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


def is_private(name: str) -> bool:
    """Whether a column's name suggests people, identifiers or free text."""
    return _PRIVATE_WORD.search(_words(name)) is not None


def names_people(name: str) -> bool:
    """Return whether a column's name suggests that its text could name people."""
    return _PEOPLE_WORD.search(_words(name)) is not None


def _words(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", name).lower()


@dataclass(frozen=True, kw_only=True)
class Rounds:
    """How the columns of a header pair up as visits."""

    names: list[str]
    """The header as if each visit had a row: a set's first column has the set's name, and the others have none."""
    places: dict[int, list[int]]
    """The columns of each set in the order of the visits, under the place of its first."""
    time: int
    """The first column of the set that holds the dates or days."""
    are_consecutive: bool
    """Whether the visits are numbered from the start without a gap. Other numbers may hold the year too."""


@dataclass(frozen=True)
class Header:
    """Column names, and the positions of those that are read."""

    names: list[str]
    where: str
    roles: dict[str, int]
    extras: dict[str, int] = field(default_factory=dict)
    others: dict[str, int] = field(default_factory=dict)
    """Columns that are only compared between rows, and never kept."""
    asked: dict[str, int] = field(default_factory=dict)
    """The columns that formulas name, under the formulas' spellings."""
    pooled: dict[str, list[int]] = field(default_factory=dict)
    """The further columns of each role that has several."""
    spread: dict[int, int] = field(default_factory=dict)
    """The column of each week, month or year, if each has its own."""
    spread_role: str = "week"
    rounds: Rounds | None = None
    """How the columns pair up, if each visit has a set of its own."""
    provider: Provider | None = None
    lacks_species: bool = False
    """Whether each species may have a column."""
    needs_species_columns: InputError | None = None
    """What is wrong if none has."""
    by_species: tuple[str, ...] = ()
    """The species that turned out to have a column each."""
    writes_zeros: bool = False
    """Whether those columns have their zeros written out, so that a blank is no zero."""
    whole_rows: bool = False
    """Whether every column is read, as those of the counts are."""
    is_assumed: bool = False
    """Whether the file has no names, and its columns are taken to be TRIM's."""

    @property
    def wanted(self) -> list[int]:
        """The positions to read."""
        parts = (self.roles, self.extras, self.others, self.asked, self.spread)
        places = {place for part in parts for place in part.values()}
        sets = self.rounds.places if self.rounds else {}
        return sorted(places.union(*sets.values(), *self.pooled.values()))


@dataclass(frozen=True)
class TableKind:
    """What one kind of table may hold.

    Each entry of `needs` lists alternatives, of which one must be complete: `"date|year week"`.
    `extras` asks for the columns without a role, and `wide` allows a column of counts per week, month or year.
    """

    name: str
    vocabulary: Vocabulary
    needs: tuple[str, ...]
    extras: bool = False
    wide: bool = False
    whole_rows: bool = False
    """Whether every column is read, to tell copies of a row from other rows."""
    named: tuple[str, ...] = ()
    """Columns that the config asks for, which are read even if their names look private."""
    lenient: frozenset[str] = frozenset()
    """Roles for which the first of two columns of one name is taken."""
    asked: tuple[str, ...] = ()
    """Names in formulas. A column that has one is read, whatever else it is."""
    needs_beside: tuple[tuple[str, str], ...] = ()
    """Each is a role, and a need that only a table with that role must meet."""

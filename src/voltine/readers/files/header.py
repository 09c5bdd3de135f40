"""Finding a table's header and the role of each of its columns."""

import re
from dataclasses import dataclass, field
from functools import cached_property

from voltine.config.tables import TableSource
from voltine.errors import InputError, suggestion
from voltine.readers.files import limits
from voltine.readers.layouts.roles import ALTERNATIVES, Vocabulary
from voltine.scheme.names import name_key, tidy_name

HEADER_ROWS = 100
"""How far down a file its header may be."""

_WEEK_COLUMN = re.compile(r"(?:week|wk|w|x|v|occasion|count)?[ ._]*((?<![a-z])-)?-?(\d{1,3})(?:\.0)?")
_PRIVATE_WORD = re.compile(
    r"\b(ids?|uuid|guid|key|names?|by|who|users?|people|person|initials|e ?mail|phone|text|url|author|owner)\b"
    r"|recorder|observer|surveyor|walker|volunteer|determiner|verifier|collector|counter|contact|address|surname"
    r"|username|firstname|lastname|fullname|sitename|comment|remark|\bnotes?\b|description|telephone|landowner"
)


def header_key(name: str) -> str:
    """A column name in lower case, without spaces or punctuation."""
    return re.sub(r"[\W_]", "", name_key(name))


def is_private(name: str) -> bool:
    """Whether a column's name suggests people, identifiers or free text."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", name).lower()
    return _PRIVATE_WORD.search(words) is not None


@dataclass(frozen=True)
class Header:
    """Column names, and the positions of those that are read."""

    names: list[str]
    where: str
    roles: dict[str, int]
    extras: dict[str, int] = field(default_factory=dict)
    weeks: dict[int, int] = field(default_factory=dict)

    @property
    def wanted(self) -> list[int]:
        """The positions to read."""
        return sorted({*self.roles.values(), *self.extras.values(), *self.weeks.values()})


@dataclass(frozen=True)
class Layout:
    """What one kind of table may hold.

    Each entry of `needs` lists alternatives, of which one must be complete: `"date|year week"`.
    `extras` asks for the columns without a role, and `wide` allows a column of counts per week.
    """

    name: str
    vocabulary: Vocabulary
    needs: tuple[str, ...]
    extras: bool = False
    wide: bool = False
    named: tuple[str, ...] = ()
    """Columns that the config asks for, which are read even if their names look private."""


@dataclass(frozen=True)
class Matcher:
    """A layout together with what the config says about one source."""

    layout: Layout
    source: TableSource

    def __post_init__(self) -> None:
        known = self.layout.vocabulary
        for role in (*self.source.columns, *self.source.constants):
            if role not in known:
                hint = suggestion(role, known) or f" The roles are {', '.join(known)}."
                raise InputError(f"The {self.layout.name} table has no role '{role}'.{hint}")

    @cached_property
    def _known(self) -> set[str]:
        guessed = {name for tiers in self.layout.vocabulary.values() for tier in tiers for name in tier.split()}
        return guessed | set(map(header_key, self.source.columns.values()))

    def score(self, row: list[str]) -> int:
        """How many known column names a row holds. The header is the row with the most."""
        return len({header_key(cell) for cell in set(row[: limits.MAX_COLUMNS]) if len(cell) < 200} & self._known)

    def match(self, row: list[str], where: str) -> Header:
        """The roles of a header's columns."""
        if len(row) > limits.MAX_COLUMNS:
            raise InputError(f"{where}: more than the limit of {limits.MAX_COLUMNS:,} columns. Remove unused ones.")
        names = [tidy_name(cell) for cell in row]
        roles = {role: _named(names, name, where) for role, name in self.source.columns.items()}
        keys = [header_key(name) if place not in roles.values() else "" for place, name in enumerate(names)]
        weeks = _week_columns(names, where) if self.layout.wide else {}
        for role in self._open_roles():
            if (place := self._guess(role, names, keys, where)) is not None:
                roles[role] = place
        if roles.keys() & {"week", "date", "day"}:
            weeks = {}
        used = {*roles.values(), *weeks.values()}
        header = Header(names, where, roles, self._extras(names, used, where), weeks)
        self._check_needs(header)
        return header

    def _open_roles(self) -> list[str]:
        settled = {*self.source.columns, *self.source.constants}
        for ways in ALTERNATIVES:
            if any(way & self.source.columns.keys() for way in ways):
                settled.update(*(way for way in ways if not way & self.source.columns.keys()))
        return [role for role in self.layout.vocabulary if role not in settled]

    def _guess(self, role: str, names: list[str], keys: list[str], where: str) -> int | None:
        for tier in self.layout.vocabulary[role]:
            aliases = tier.split()
            places = [place for place, key in enumerate(keys) if key in aliases]
            if len(places) > 1:
                first, second = (names[place] for place in places[:2])
                raise InputError(
                    f"{where}: both column '{first}' and column '{second}' could be the {role}. "
                    f"Rename one, or choose with `columns: {{{role}: {first}}}`."
                )
            if places:
                return places[0]
        return None

    def _extras(self, names: list[str], used: set[int], where: str) -> dict[str, int]:
        if not self.layout.extras:
            return {}
        asked = set(map(header_key, self.layout.named))
        spare = [
            name
            for place, name in enumerate(names)
            if header_key(name) in asked or (place not in used and name and not is_private(name))
        ]
        return {name: _named(names, name, where) for name in spare}

    def _check_needs(self, header: Header) -> None:
        present = {*header.roles, *self.source.constants, *(("week", "count") if header.weeks else ())}
        for need in self.layout.needs:
            ways = [way.split() for way in need.split("|")]
            if not any(present.issuperset(way) for way in ways):
                role = next(role for role in max(ways, key=lambda way: len(present & set(way))) if role not in present)
                shown = ", ".join(repr(name[:40]) for name in header.names[:30])
                raise InputError(
                    f"{header.where}: the {self.layout.name} table needs a column for "
                    f"{', or '.join(' and '.join(way) for way in ways)}. Its columns are {shown}. Name it with "
                    f"`columns: {{{role}: NAME}}`, or give one value for all rows with `constants: {{{role}: VALUE}}`."
                )


def _named(names: list[str], name: str, where: str) -> int:
    places = [place for place, other in enumerate(names) if other == name]
    places = places or [place for place, other in enumerate(names) if header_key(other) == header_key(name)]
    if len(places) > 1:
        raise InputError(f"{where}: {len(places)} columns are called '{name}'. Rename all but one.")
    if not places:
        raise InputError(f"{where}: there is no column '{name}'. Correct `columns`.{suggestion(name, names)}")
    return places[0]


def _week_columns(names: list[str], where: str) -> dict[int, int]:
    weeks: dict[int, int] = {}
    for place, name in enumerate(names):
        if found := _WEEK_COLUMN.fullmatch(name.lower()):
            week = int((found[1] or "") + found[2])
            if weeks.setdefault(week, place) != place:
                raise InputError(f"{where}: columns '{names[weeks[week]]}' and '{name}' are one week. Rename one.")
    return weeks if len(weeks) > 1 else {}

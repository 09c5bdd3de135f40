"""Finding a table's header and the role of each of its columns."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

from voltine.config.tables import Counts, ObservationSource, Records, TableSource
from voltine.errors import InputError, suggestion
from voltine.readers.files import limits
from voltine.readers.files.header import Header, Rounds, TableKind, header_key, is_private
from voltine.readers.files.rounds import find_rounds
from voltine.readers.layouts.months import read_month
from voltine.readers.layouts.provider import Provider
from voltine.readers.layouts.providers import PROVIDERS
from voltine.readers.layouts.roles import ALSO_COVARIATES, ALTERNATIVES, CLASSIFICATION, OTHER_MONTHS, SCOPE
from voltine.scheme.names import tidy_name

HEADER_ROWS = 100
"""How far down a file its header may be."""

_WEEK_COLUMN = re.compile(r"(?:week|wk|w|x|v|occasion|count)?[ ._]*((?<![a-z])-)?-?(\d{1,3})(?:\.0)?")
_YEAR_COLUMN = re.compile(r"(?:year|yr|y|x)?[ ._]*()((?:19|20)\d\d)(?:\.0)?")


@dataclass(frozen=True)
class Matcher:
    """A layout together with what the config says about one source."""

    layout: TableKind
    source: TableSource

    def __post_init__(self) -> None:
        known = self.layout.vocabulary
        for role in (*self.source.columns, *self.source.constants):
            if role not in known:
                hint = suggestion(role, known) or f" The roles are {', '.join(known)}."
                raise InputError(f"The {self.layout.name} table has no role '{role}'.{hint}")

    @cached_property
    def _known(self) -> set[str]:
        vocabularies = [self.layout.vocabulary, *(one.columns for one in PROVIDERS if one.table == self.layout.name)]
        tiers = [tier for vocabulary in vocabularies for tiers in vocabulary.values() for tier in tiers]
        return {name for tier in tiers for name in tier.split()} | set(map(header_key, self._named.values()))

    @cached_property
    def _named(self) -> dict[str, str]:
        return {role: name for role, name in self.source.columns.items() if name is not None}

    def score(self, row: list[str]) -> int:
        """How many known column names a row holds. The header is the row with the most."""
        return len({header_key(cell) for cell in set(row[: limits.MAX_COLUMNS]) if len(cell) < 200} & self._known)

    def match(self, row: list[str], where: str) -> Header:
        """The roles of a header's columns."""
        if len(row) > limits.MAX_COLUMNS:
            raise InputError(f"{where}: more than the limit of {limits.MAX_COLUMNS:,} columns. Remove unused ones.")
        names = [tidy_name(cell) for cell in row]
        keys = list(map(header_key, names))
        provider = next((one for one in PROVIDERS if one.recognises(self.layout.name, keys)), None)
        rounds = None if provider else self._rounds(names)
        if rounds:
            names = rounds.names
            keys = list(map(header_key, names))
        roles = self._roles(names, provider, where)
        spread_role, spread = self._spread(names, roles, where)
        if not spread and self._has_time_points(keys, roles):
            roles["year"] = keys.index("time")
        used = {place for role, place in roles.items() if role not in ALSO_COVARIATES} | set(spread.values())
        extras = self._extras(names, used, where)
        by_species = not spread and self._may_have_species_columns(names, roles)
        asked = {name: _named(names, name, where) for name in self.layout.asked if header_key(name) in keys}
        taken = {*used, *roles.values(), *extras.values(), *asked.values()}
        taken.update(place for own in (rounds.places.values() if rounds else ()) for place in own[1:])
        spare = [place for place in range(len(names)) if place not in taken]
        if not (by_species or self.layout.whole_rows):
            spare = [place for place in spare if keys[place] in CLASSIFICATION and self._may_have_scopes(roles)]
        others = {names[at] if names[at] and names.count(names[at]) == 1 else f"column {at + 1}": at for at in spare}
        header = Header(
            names,
            where,
            roles,
            extras=extras,
            others=others,
            asked=asked,
            pooled=self._pooled(keys, roles, provider),
            spread=spread,
            spread_role=spread_role,
            rounds=rounds,
            whole_rows=self.layout.whole_rows,
            provider=provider,
            lacks_species=by_species,
        )
        present = {*roles, *self.source.constants, *((spread_role, "count") if spread else ())}
        if self.layout.name in ("counts", "visits") and "month" in present and "day" not in present:
            present.add("year")  # it may be written with the month, or the table may hold one season
        if fault := self._unmet_need(header, present | ({"species", "count"} if by_species else set())):
            raise fault
        self._require_month_of_day(header, present)
        return replace(header, needs_species_columns=self._unmet_need(header, present))

    def _pooled(self, keys: list[str], roles: dict[str, int], provider: Provider | None) -> dict[str, list[int]]:
        """Return the further columns of each role that its provider spreads over several."""
        if provider is None:
            return {}
        guessed = [role for role in provider.pooled if role in roles and role not in self._named]
        return {role: _places(provider.columns[role][0], keys)[1:] for role in guessed}

    def _rounds(self, names: list[str]) -> Rounds | None:
        if not isinstance(self.source, ObservationSource):
            return None
        outcome_name = "detected" if self.layout.name == "records" else "count"
        return find_rounds(names, self._named, outcome_name)

    def _has_time_points(self, keys: list[str], roles: dict[str, int]) -> bool:
        """Return whether a column `time`, as TRIM calls the year, is all that says when these counts were made."""
        if self.layout.name not in ("counts", "totals") or "time" not in keys or keys.index("time") in roles.values():
            return False
        return not {*roles, *self.source.constants} & {"date", "year", "month", "day", "day_of_year", "week", "visit"}

    def _may_have_scopes(self, roles: dict[str, int]) -> bool:
        """Return whether these are records whose lists may name higher taxa, here or in a table of visits."""
        return isinstance(self.source, Records) and bool(self.source.visits or roles.keys() & SCOPE.keys())

    def _roles(self, names: list[str], provider: Provider | None, where: str) -> dict[str, int]:
        roles = {role: _named(names, name, where) for role, name in self._named.items()}
        vocabulary = self.layout.vocabulary | (provider.columns if provider else {})
        for role in self._open_roles():
            keys = [header_key(name) if place not in roles.values() else "" for place, name in enumerate(names)]
            tiers = vocabulary[role]
            if role == "date" and {"month", "day"} <= set(keys):
                tiers = tuple(tier for tier in tiers if not tier.startswith("~"))
            if role == "day_of_year" and {*roles, *self.source.constants} & {"date", "day"}:
                continue
            lenient = role in self.layout.lenient or (provider is not None and role in provider.pooled)
            if (place := _guess(role, tiers, names, keys, where, lenient=lenient)) is not None:
                roles[role] = place
        if "week" in roles and "day_of_year" not in self._named:
            roles.pop("day_of_year", None)
        has_finer_time = "day" not in roles and roles.keys() & {"date", "week", "day_of_year"}
        is_guessed = "month" in roles and "month" not in self._named
        if has_finer_time and is_guessed and header_key(names[roles["month"]]) in OTHER_MONTHS:
            del roles["month"]
        return roles

    def _open_roles(self) -> list[str]:
        settled = {*self.source.columns, *self.source.constants}
        for ways in ALTERNATIVES:
            if any(way & self._named.keys() for way in ways):
                settled.update(*(way for way in ways if not way & self._named.keys()))
        return [role for role in self.layout.vocabulary if role not in settled]

    def _spread(self, names: list[str], roles: dict[str, int], where: str) -> tuple[str, dict[int, int]]:
        if not self.layout.wide or roles.keys() & {"week", "date", "day", "day_of_year"}:
            return "week", {}
        has_count = "count" in roles and not header_key(names[roles["count"]]).startswith("total")
        if "month" in self.layout.vocabulary and "month" not in roles and not has_count:
            months = _month_columns(names, where)
            if months:
                return "month", months
        years = {} if "year" in roles else _numbered_columns(names, _YEAR_COLUMN, where)
        return ("year", years) if years else ("week", _numbered_columns(names, _WEEK_COLUMN, where))

    def _may_have_species_columns(self, names: list[str], roles: dict[str, int]) -> bool:
        if not isinstance(self.source, ObservationSource) or "species" in {*roles, *self.source.constants}:
            return False
        if self.layout.name == "records" and "presence" in roles:
            return False
        return "count" not in roles or header_key(names[roles["count"]]).startswith("total")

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

    def _require_month_of_day(self, header: Header, present: set[str]) -> None:
        """Stop at counts whose only time within the year is a day, unless a table of visits may give their dates."""
        if not isinstance(self.source, Counts) or self.layout.name != "counts" or "day" not in header.roles:
            return
        if not present & {"month", "date", "week", "day_of_year"} and not (self.source.visits and "visit" in present):
            raise InputError(
                f"{header.where}: the counts have a day in column '{header.names[header.roles['day']]}', but no month. "
                + self._remedy([["date"], ["year", "day_of_year"]], present)
            )

    def _unmet_need(self, header: Header, present: set[str]) -> InputError | None:
        further_needs = [need for role, need in self.layout.needs_beside if role in present]
        for need in (*self.layout.needs, *further_needs):
            ways = [way.split() for way in need.split("|")]
            if not any(present.issuperset(way) for way in ways):
                shown = ", ".join(repr(name[:40]) for name in header.names[:30] if name or not header.rounds)
                return InputError(
                    f"{header.where}: the {self.layout.name} table needs a column for "
                    f"{', or '.join(' and '.join(way) for way in ways)}. Its columns are {shown}. "
                    + self._remedy(ways, present)
                    + (f" {header.provider.advice}" if header.provider and header.provider.advice else "")
                    + ("" if header.roles else " If the file has no header, name its columns in order with `header`.")
                )
        return None

    def _remedy(self, ways: list[list[str]], present: set[str]) -> str:
        """Only a name may be made a constant: a date or a count that is would be invented."""
        if ways[0] == ["date"] and "day" in present and "month" not in present and ["year", "day_of_year"] in ways:
            year = "" if "year" in present else ", and give the year with `constants: {year: VALUE}`"
            return (
                f"If its day counts from 1 January, name that column with `columns: {{day_of_year: NAME}}`{year}. "
                "Otherwise name the month with `columns: {month: NAME}`."
            )
        if ways[0] == ["date"] and self.layout.name == "records" and "year" in present:
            return (
                "A year is not enough, as occupancy is told from detection by visits on different days. "
                "Export the records with their days, and name that column with `columns: {date: NAME}`."
            )
        nearest = max(ways, key=lambda way: len(present & set(way)) / len(way))
        role = next(role for role in nearest if role not in present)
        setting = f"columns: {{{role}: NAME}}"
        if self.layout.name in ("visits", "sites", "totals"):
            setting = f"counts: {{{self.layout.name}: {{path: FILE, {setting}}}}}"
        if self.layout.name == "checklists":
            setting = f"records: {{visits: {{path: FILE, {setting}}}}}"
        may_be_one_species = self.layout.name != "records" or bool(present & {"presence", "absence", "count"})
        one_value = role in ("site", "year") or (role == "species" and may_be_one_species)
        constant = f", or, if all rows share one, with `constants: {{{role}: VALUE}}`" * one_value
        return f"Name it with `{setting}`{constant}."


def _guess(
    role: str, tiers: tuple[str, ...], names: list[str], keys: list[str], where: str, *, lenient: bool
) -> int | None:
    for tier in tiers:
        places = _places(tier, keys)
        if len(places) > 1 and not lenient:
            first, second = (names[place] for place in places[:2])
            raise InputError(
                f"{where}: both column '{first}' and column '{second}' could be the {role}. "
                f"Rename one, or choose with `columns: {{{role}: {first}}}`."
            )
        if places:
            return places[0]
    return None


def _places(tier: str, keys: list[str]) -> list[int]:
    pattern = tier[1:] if tier.startswith("~") else "|".join(tier.split())
    return [place for place, key in enumerate(keys) if re.fullmatch(pattern, key)]


def _named(names: list[str], name: str, where: str) -> int:
    places = [place for place, other in enumerate(names) if other == name]
    places = places or [place for place, other in enumerate(names) if header_key(other) == header_key(name)]
    if len(places) > 1:
        raise InputError(f"{where}: {len(places)} columns are called '{name}'. Rename all but one.")
    if not places:
        raise InputError(f"{where}: there is no column '{name}'. Correct `columns`.{suggestion(name, names)}")
    return places[0]


def _month_columns(names: list[str], where: str) -> dict[int, int]:
    """Return the column of each month that has one, under a number such as 5 or 201905. A bare number is a week."""
    months: dict[int, int] = {}
    for place, name in enumerate(names):
        if not _WEEK_COLUMN.fullmatch(name.lower()) and (month := read_month(name)):
            number = 100 * (month.year or 0) + month.number
            if months.setdefault(number, place) != place:
                raise InputError(f"{where}: columns '{names[months[number]]}' and '{name}' are one month. Rename one.")
    for (earlier, place), (later, later_place) in pairwise(months.items()):
        if later - earlier == later_place - place > 1:
            raise InputError(
                f"{where}: column '{names[place + 1]}' lies where a month is lacking, but is not a known name of "
                "one. Rename it in English, as in Mar, or move it."
            )
    return months if len(months) > 1 else {}


def _numbered_columns(names: list[str], pattern: re.Pattern[str], where: str) -> dict[int, int]:
    weeks: dict[int, int] = {}
    for place, name in enumerate(names):
        if found := pattern.fullmatch(name.lower()):
            week = int((found[1] or "") + found[2])
            if weeks.setdefault(week, place) != place:
                raise InputError(f"{where}: columns '{names[weeks[week]]}' and '{name}' have one number. Rename one.")
    return weeks if len(weeks) > 1 else {}

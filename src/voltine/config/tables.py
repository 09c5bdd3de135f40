"""Settings for the tables that users bring: records, counts, visits and sites."""

import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from voltine.config.base import Section, Texts, listed

Basis = Literal["observation", "machine", "specimen", "sample", "citation", "unstated", "fossil", "living"]
_Bases = Annotated[list[Basis], BeforeValidator(listed)]


class TableSource(Section):
    """One table, in one file or several. A bare path stands for `{path: ...}`."""

    path: Texts = Field(min_length=1, description="A file, a glob, or a list of them.")
    columns: dict[str, str | None] = Field(
        {}, description="Role to column name, or to null for none. Overrides any guess."
    )
    header: Texts | None = Field(None, description="The names of the columns in order, for a file that has no header.")
    words: dict[str, dict[str, str]] = Field(
        {}, description="For a filter column's role: each word of yours, and its meaning."
    )
    constants: dict[str, str] = Field({}, description="Role to value, for columns that the file lacks.")
    date_format: str | None = Field(None, description="`day_first`, `month_first`, or a pattern such as `%d/%m/%Y`.")
    crs: str | None = Field(
        None, description="CRS of the eastings and northings if it is not the grid's, or of all degrees."
    )
    encoding: str | None = Field(None, description="Text encoding, if it is not UTF-8, UTF-16 or cp1252.")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark, if a number like 1.234 is in doubt.")
    sheet: str | None = Field(None, description="Worksheet of a workbook, or member of a zip archive.")

    @model_validator(mode="before")
    @classmethod
    def _bare_path(cls, given: Any) -> Any:
        return {"path": given} if isinstance(given, str | list) else given

    def input_paths(self) -> list[str]:
        return self.path


class ObservationSource(TableSource):
    """What records and counts share."""

    life_stages: Texts | None = Field(None, description="Stages to keep, such as `[adult]`. Default: all.")
    bases: _Bases | None = Field(
        None,
        min_length=1,
        description="[Bases of record](darwin-core.md#basis-of-record) to keep. Default: all but `fossil`, `living`.",
    )
    subspecies: Literal["separate", "join"] = Field(
        "separate", description="Whether subspecies and forms join their species."
    )
    species_columns: Texts | None = Field(
        None, description="Where each species has a column, their names. `*` matches any text."
    )


class Records(ObservationSource):
    """Sightings, with any absences."""

    visits: TableSource | None = Field(
        None, description="Table of checklists or surveys, including those that found nothing."
    )
    unconfirmed: Literal["keep", "drop"] = Field("keep", description="Records that no verifier has accepted yet.")
    ranges_only: bool = Field(
        False, description="Give range sizes and no occupancy, even if the records have days. Specimens need no more."
    )

    @model_validator(mode="after")
    def _ranges_need_no_visits(self) -> Self:
        if self.ranges_only and self.visits:
            raise ValueError("ranges_only makes no visits, so it cannot go with a table of them. Remove one of the two")
        return self

    def input_paths(self) -> list[str]:
        return [*self.path, *(self.visits.path if self.visits else ())]


class CountTable(TableSource):
    """A table of counts or of annual totals, which may number its years and have a code for a missed count."""

    missing: Texts | None = Field(
        None, description="The code or codes of a missed count, such as 999 or -1. `[]` says that there is none."
    )
    first_year: int | None = Field(
        None, ge=1000, le=2200, description="The year of time 1, where the years are numbered as in TRIM's files."
    )


class Counts(CountTable, ObservationSource):
    """Transect counts, monthly counts, or annual totals: a file with a year but no date, week or month holds those."""

    visits: TableSource | None = Field(None, description="Table of visits, with any visit covariates.")
    sites: TableSource | None = Field(None, description="Table of sites, with locations and any covariates.")
    totals: CountTable | None = Field(
        None,
        description="Annual totals, beside the weekly counts in `path`, whose `missing` and `first_year` they share.",
    )
    effort: str = Field(
        "auto", description="The column that counts are proportional to. `auto` takes a length; `none` ignores effort."
    )
    effort_unit: Literal["m", "km"] | None = Field(None, description="Says that the effort is a length, and its unit.")
    zeros: Literal["auto", "listed", "implied"] = Field(
        "auto", description="`listed`: a species' own rows are its visits. `implied`: any species' row is a visit."
    )
    repeats: Literal["auto", "sum", "distinct", "largest", "visits"] = Field(
        "auto", description="What to do with rows that share a species, visit and section."
    )
    weeks: Literal["auto", "season", "calendar"] = Field(
        "auto", description="Whether week 1 starts the season, or is ISO week 1 of the year."
    )

    def input_paths(self) -> list[str]:
        tables = [table for table in (self, self.visits, self.sites, self.totals) if table]
        return [path for table in tables for path in table.path]


class SeasonDates(Section):
    """The part of the year that is analysed."""

    start: str = Field("04-01", description="First day, as `MM-DD`.")
    end: str = Field("09-30", description="Last day. If it is before `start`, the season crosses New Year.")

    @field_validator("start", "end")
    @classmethod
    def _month_and_day(cls, text: str) -> str:
        try:
            return datetime.date.fromisoformat(f"2000-{text}").strftime("%m-%d")
        except ValueError:
            raise ValueError(f"'{text}' is not a month and day such as \"04-01\"") from None


class Species(Section):
    """What is known about the species beyond their data."""

    synonyms: dict[str, Texts] = Field({}, description="Accepted name to its other names. `*` matches any text.")
    sensitive: Texts = Field(
        [], description="Species whose sites [the atlas must not show](sensitive.md), nor let anyone infer."
    )
    groups: dict[str, Texts] = Field({}, description="Indicator name to its species. `*` matches any text.")

"""Tables with a column per week, month, year or species, turned into ones with a row per cell."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.files.cells import Cells, Text, distinct, is_filled, is_missing, repeated, stacked
from voltine.readers.files.decoding import check_rows
from voltine.readers.files.header import Header, header_key, is_private
from voltine.readers.files.rounds import are_visits
from voltine.scheme.names import matching

_NOT_A_SPECIES = re.compile(
    r"(mean|avg|average|min|max|start|end|percent|pct|transect|route|site|air)*"
    r"(temp\w*|wind(speed|dir\w*|force)?|sun(shine)?|cloud\w*|rain\w*|humidity|weather|time|hour|minutes|duration"
    r"|length\w*|distance\w*|area|effort|alt(itude)?|elev(ation)?|habitat\w*|region|richness|nspecies)[cfm]?|"
)
_TOTAL = re.compile(r"(grand)?(total|sum)(count|individuals|butterflies|number)?|all(species)?")
_MANY_COLUMNS = 8
"""Fewer columns than this, with one word for a name, may as well be a count and its covariates."""

_MANY_ZEROS = 0.05
"""A table with more zeros than this for each blank writes its zeros as a rule."""

_SCIENTIFIC = re.compile(r"[A-Z][a-z]+[ _.][a-z]{3,}.*")


def lengthened(cells: Cells, species_columns: list[str] | None) -> Cells:
    """Any other table is left as it is."""
    header = cells.header
    if header.spread:
        return _stacked_cells(cells, header.spread_role, {str(n): cells.columns[at] for n, at in header.spread.items()})
    if not header.lacks_species:
        return cells
    places = _species_places(cells, species_columns)
    if not places:
        if header.needs_species_columns:
            raise header.needs_species_columns
        return cells
    counts = {header.names[place]: cells.columns[place] for place in places}
    # Where zeros are written out, a blank is a count that was not made.
    zeros = sum(pc.sum(pc.match_substring_regex(one, "^0([.,]0+)?$")).as_py() or 0 for one in counts.values())
    blanks = sum(pc.sum(pc.equal(one, "")).as_py() or 0 for one in counts.values())
    if zeros <= _MANY_ZEROS * blanks:
        counts = {name: pc.replace_substring_regex(text, "^$", "0") for name, text in counts.items()}
    gone = {*places, *_total_places(header)}
    header = replace(
        header,
        roles={role: place for role, place in header.roles.items() if place not in gone},
        extras={name: place for name, place in header.extras.items() if place not in gone},
        others={name: place for name, place in header.others.items() if place not in gone},
        by_species=tuple(counts),
        writes_zeros=zeros > _MANY_ZEROS * sum(map(_n_missing, counts.values())),
    )
    return _stacked_cells(replace(cells, header=header), "species", counts)


def _n_missing(column: Text) -> int:
    """Count the cells that are blank, or that have a word such as NA."""
    return int((~is_filled(column)).sum())


def _stacked_cells(cells: Cells, role: str, counts: dict[str, Text]) -> Cells:
    header, rows, times, width = cells.header, len(cells.line), len(counts), len(cells.header.names)
    check_rows(header.where, rows * times)
    columns = {place: stacked([cells.columns[place]] * times) for place in header.wanted}
    columns[width] = stacked([repeated(label, rows) for label in counts])
    columns[width + 1] = stacked(list(counts.values()))
    span = f"{next(iter(counts))} to {next(reversed(counts))}"
    return Cells(
        replace(header, names=[*header.names, span, span], roles=header.roles | {role: width, "count": width + 1}),
        columns,
        np.tile(cells.line, times),
        np.tile(cells.overlong, times),
        f"{cells.description}, with a column per {role}",
        cells.separator,
    )


def _total_places(header: Header) -> list[int]:
    return [place for place in header.wanted if _TOTAL.fullmatch(header_key(header.names[place]))]


def _numbers(column: Text) -> Array | None:
    """With NaN for blanks. None if most of the filled cells hold something else."""
    codes, texts = distinct(column)
    values = pd.to_numeric(texts.str.replace("[, '’]", "", regex=True), errors="coerce").to_numpy(float)[codes]
    return values if (np.isnan(values) & ~is_missing(texts)[codes]).sum() <= np.isfinite(values).sum() else None


def _has_rows_per_visit(cells: Cells) -> bool:
    """Then the species are more likely in a column whose name is not known."""
    keys = pd.DataFrame({role: distinct(cells.columns[place])[0] for role, place in cells.header.roles.items()})
    return bool(keys.duplicated().mean() > 0.2)


def _species_places(cells: Cells, named: list[str] | None) -> list[int]:
    """The columns that are named, or else those of numbers, if their total or their zeros bear that out."""
    header, totals = cells.header, _total_places(cells.header)
    taken = {*totals, *(header.roles.get(role) for role in ("method", "target", "day_of_year"))}
    spare = {name: place for name, place in (header.extras | header.others).items() if place not in taken}
    if named:
        if unmatched := [pattern for pattern in named if not matching([pattern], spare)]:
            raise InputError(f"{header.where}: `species_columns` names '{unmatched[0]}', which is not a spare column.")
        return sorted(spare[name] for name in matching(named, spare))
    found = {
        place: values
        for name, place in sorted(spare.items(), key=lambda column: column[1])
        if not (is_private(name) or _NOT_A_SPECIES.fullmatch(header_key(name)) or name != header.names[place])
        and (values := _numbers(cells.columns[place])) is not None
    }
    if are_visits([header.names[place] for place in found]):
        raise InputError(
            f"{header.where}: the numbered columns seem to be visits and not species, but no dates pair up with them. "
            "Give each its date in a column with the same number, as in `date1, date2, count1, count2`. If they are "
            "species, list them in `species_columns`."
        )
    total = _numbers(cells.columns[totals[0]]) if totals else None
    if found and total is not None and (np.nansum(list(found.values()), axis=0) == np.nan_to_num(total)).mean() > 0.95:
        return list(found)
    of_one_species = total is not None and not header.roles.keys() & {"date", "day", "day_of_year"}
    if len(found) < 2 or of_one_species or _has_rows_per_visit(cells):
        return []
    scientific = [place for place in found if _SCIENTIFIC.fullmatch(header.names[place])]
    doubtful = [
        header.names[place]
        for place, values in found.items()
        if place not in scientific
        and (
            (values > 0).all()
            or (values[np.isfinite(values)] % 1).any()
            or (" " not in header.names[place] and len(scientific) > 0.7 * len(found))
        )
    ]
    if len(found) < _MANY_COLUMNS and not any(re.search("[ _.]", header.names[place]) for place in found):
        doubtful = [header.names[place] for place in found]
    if doubtful or total is not None:
        doubt = f"'{doubtful[0]}' may not be one" if doubtful else "they do not add up to the total"
        raise InputError(
            f"{header.where}: the columns seem to be species, but {doubt}. List them in `species_columns`, where `*` "
            "matches any text. If a column holds the species' names, give it with `columns: {species: NAME}`."
        )
    return list(found)

"""A table with a set of columns for each visit, turned into one with a row for each."""

from dataclasses import replace

import numpy as np
import pandas as pd

from voltine.errors import InputError
from voltine.readers.files.cells import Cells, Text, distinct, is_filled, is_missing, repeated, stacked
from voltine.readers.files.decoding import check_rows
from voltine.readers.files.header import Header, Rounds

_LAST_DAY = 366


def with_row_per_visit(cells: Cells) -> Cells:
    """Return the cells with a row for each visit that was made. Any other table is left as it is."""
    header = cells.header
    rounds = header.rounds
    if rounds is None:
        return cells
    n_rows = len(cells.line)
    n_visits = len(rounds.places[rounds.time])
    check_rows(header.where, n_rows * n_visits)
    header = replace(header, rounds=None)
    columns = {
        place: stacked([cells.columns[own] for own in rounds.places.get(place, [place] * n_visits)])
        for place in {*header.wanted, *rounds.places}
    }
    _require_days(header, rounds, columns[rounds.time])
    if "visit" not in header.roles:
        place = len(header.names)
        columns[place] = stacked([repeated(str(number + 1), n_rows) for number in range(n_visits)])
        header = replace(header, names=[*header.names, "the columns' numbers"], roles=header.roles | {"visit": place})
    outcomes = [
        place for role, place in header.roles.items() if role in ("count", "presence") and place in rounds.places
    ]
    is_made = is_filled(columns[outcomes[0] if outcomes else rounds.time])
    if not outcomes:
        is_made |= np.any([is_filled(columns[place]) for place in rounds.places], axis=0)
    elif "species" in header.roles and header.whole_rows:
        # Another species may have been counted on that visit, and this one must not then be taken as a zero.
        is_made |= is_filled(columns[rounds.time])
    return Cells(
        header,
        {place: columns[place].filter(is_made) for place in header.wanted},
        np.tile(cells.line, n_visits)[is_made],
        np.tile(cells.overlong, n_visits)[is_made],
        f"{cells.description}, with a set of columns for each of {n_visits} visits",
        cells.separator,
    )


def _require_days(header: Header, rounds: Rounds, times: Text) -> None:
    """Stop unless the visits' times are dates, or numbers whose meaning and year are known."""
    name = header.names[rounds.time]
    if header.roles.get("date", rounds.time) not in rounds.places:
        other = header.names[header.roles["date"]]
        raise InputError(
            f"{header.where}: the numbered columns are visits, but both they and '{other}' say when. "
            f"Choose with `columns: {{date: {name}}}` or `columns: {{day_of_year: {name}}}`."
        )
    texts = distinct(times)[1]
    numbers = pd.to_numeric(texts[~is_missing(texts)], errors="coerce")
    if not (numbers.abs() <= _LAST_DAY).all() or numbers.empty:
        return
    found = f"{header.where}: the numbered columns are visits, but '{name}' holds numbers and not dates"
    if not rounds.are_consecutive:
        raise InputError(
            f"{found}, and the columns' numbers may include the year. Reshape the table to a row "
            "for each site and visit, with its year and day."
        )
    if (numbers % 1).any():
        raise InputError(f"{found} or days. Give each visit's date in them.")
    if header.roles.get("date") == rounds.time:
        raise InputError(
            f"{found}. If they count from 1 January, set `columns: {{day_of_year: {name}}}`, and give the year in a "
            "column or with `constants: {year: VALUE}`. Otherwise write the dates in them."
        )

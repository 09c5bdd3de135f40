"""One table from all of a source's files, as text under the names of its roles."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from voltine.config.tables import ObservationSource, TableSource
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.files.archives import read_archive
from voltine.readers.files.cells import Cells, Text, distinct, repeated, stacked
from voltine.readers.files.containers import opened
from voltine.readers.files.decoding import check_rows
from voltine.readers.files.delimited import read_delimited
from voltine.readers.files.header import Header, TableKind, header_key
from voltine.readers.files.headerless import TRIM_COLUMNS, check_trim_file
from voltine.readers.files.matcher import Matcher
from voltine.readers.files.paths import expand
from voltine.readers.files.provided import as_declared, with_declared_crs
from voltine.readers.files.stacked_rounds import with_row_per_visit
from voltine.readers.files.typed_files import read_parquet, read_workbook
from voltine.readers.files.wide import lengthened
from voltine.readers.layouts.unused import likely_role, names_day_in_field
from voltine.readers.layouts.words import FREELY_MEANT, WORDS
from voltine.readers.ledger import Ledger
from voltine.readers.ledger.tally import Tally
from voltine.scheme.names import tidy_name

OVERLONG = "more cells than the header"

_READERS = {"text": read_delimited, "workbook": read_workbook, "parquet": read_parquet}


@dataclass(frozen=True)
class Table:
    """Columns by role, other columns by name, and the tally of the rows."""

    source: TableSource
    roles: dict[str, Text]
    extras: dict[str, Text]
    others: dict[str, Text]
    asked: dict[str, Text]
    headers: list[Header]
    separators: set[str | None]
    overlong: Array
    tally: Tally
    ledger: Ledger

    def __len__(self) -> int:
        return len(self.tally.line)

    def __contains__(self, role: str) -> bool:
        return role in self.roles

    def column(self, role: str) -> Text:
        """A role's text, which is null where the role has no column."""
        return self.roles[role] if role in self else repeated(None, len(self))

    def title(self, role: str) -> str:
        """What the file calls a role's column."""
        return next((header.names[header.roles[role]] for header in self.headers if role in header.roles), role)

    def where(self, row: int, title: str) -> str:
        """A cell's place, for a message."""
        return f"{self.tally.files[self.tally.file[row]]}, line {self.tally.line[row]}, column '{title}'"

    def note(self, sentence: str) -> None:
        """Log a guess."""
        self.ledger.guesses.append(f"{self.tally.source.capitalize()}: {sentence}")

    def warn(self, sentence: str) -> None:
        """Raise a doubt that could change the results."""
        self.ledger.warnings.append(f"{self.tally.source.capitalize()}: {sentence}")

    def matches(self, role: str, pattern: str) -> Array:
        """Whether each of a role's cells, in lower case, matches a regular expression in full."""
        codes, texts = distinct(self.column(role))
        return texts.str.lower().str.fullmatch(pattern).to_numpy(bool)[codes]

    def names(self, role: str) -> pd.Categorical:
        """A role's cells as names in sorted order. Only an empty cell is missing."""
        codes, texts = distinct(self.column(role))
        labels = list(map(tidy_name, texts.tolist()))
        names = pd.Index(sorted(set(labels) - {""}), dtype=str)
        return pd.Categorical.from_codes(names.get_indexer(labels).astype(np.int32)[codes], names)


def read_table(source: TableSource, layout: TableKind, ledger: Ledger) -> Table:
    """Read a source's files, which may differ in format and columns, and enter their rows in the ledger."""
    return read_tables(source, layout, ledger, kind=lambda _: True)[True]


def read_tables(
    source: TableSource, layout: TableKind, ledger: Ledger, *, kind: Callable[[Header], bool]
) -> dict[bool, Table]:
    """The same, with a table for each `kind` of header that the files have."""
    _check_words(source.words)
    matcher, files = Matcher(layout, source), dict[bool, list[tuple[Path, Cells]]]()
    species_columns = source.species_columns if isinstance(source, ObservationSource) else None
    for path in expand(source.path):
        with opened(path, source.sheet, events_only=layout.name in ("visits", "checklists", "sites")) as content:
            archive = content.kind == "darwin_core"
            found = (
                read_archive(content, matcher) if archive else [(str(path), _READERS[content.kind](content, matcher))]
            )
            for name, cells in found:
                if cells.header.is_assumed:
                    check_trim_file(cells)
                cells = lengthened(with_row_per_visit(as_declared(cells)), species_columns)
                files.setdefault(kind(cells.header), []).append((Path(name), cells))
        check_rows(str(path), sum(len(part.line) for alike in files.values() for _, part in alike))
    return {key: _table(source, layout, ledger, alike) for key, alike in files.items()}


def _table(source: TableSource, layout: TableKind, ledger: Ledger, files: list[tuple[Path, Cells]]) -> Table:
    paths, parts = [path for path, _ in files], [cells for _, cells in files]
    sizes = [len(part.line) for part in parts]
    if not sum(sizes):
        raise InputError(f"{paths[0]} has a header but no rows. Give a table with at least one row.")

    roles = _joined(parts, [part.header.roles for part in parts])
    roles |= {role: repeated(value, sum(sizes)) for role, value in source.constants.items()}
    file = np.repeat(np.arange(len(parts), dtype=np.min_scalar_type(len(parts))), sizes)
    tally = Tally(layout.name, list(map(str, paths)), file, np.concatenate([part.line for part in parts]))
    ledger.tallies.append(tally)
    table = Table(
        with_declared_crs(source, [part.header for part in parts]),
        roles,
        _joined(parts, [part.header.extras for part in parts]),
        _joined(parts, [part.header.others for part in parts]),
        _joined(parts, [part.header.asked for part in parts]),
        [part.header for part in parts],
        {part.separator for part in parts},
        np.concatenate([part.overlong for part in parts]),
        tally,
        ledger,
    )
    tally.drop(table.overlong, OVERLONG)
    _describe(table, paths, parts)
    _warn_of_unused(table, layout)
    _warn_of_unnamed(table)
    _warn_of_expected(table)
    _warn_of_doubtful_dates(table)
    return table


def _joined(parts: list[Cells], places: list[dict[str, int]]) -> dict[str, Text]:
    return {
        name: stacked(
            [
                part.columns[place[name]] if name in place else repeated(None, len(part.line))
                for part, place in zip(parts, places, strict=True)
            ]
        )
        for name in dict.fromkeys(name for place in places for name in place)
    }


def _describe(table: Table, paths: list[Path], parts: list[Cells]) -> None:
    alike: dict[str, list[Path]] = {}
    for path, part in zip(paths, parts, strict=True):
        mapping = ", ".join(f"{role} from '{part.header.names[place]}'" for role, place in part.header.roles.items())
        layout = f" in the layout of {part.header.provider.name}" if part.header.provider else ""
        alike.setdefault(f"{part.description}{layout}, taking {mapping}", []).append(path)
    for description, files in alike.items():
        others = f" and {len(files) - 1} more" if len(files) > 1 else ""
        table.note(f"read {files[0].name}{others} as {description}.")


def _warn_of_unused(table: Table, layout: TableKind) -> None:
    """A provider's declaration has already chosen among its columns."""
    unused = {
        name: role
        for header in table.headers
        for place, name in enumerate(header.names)
        if not header.provider
        and place not in header.roles.values()
        and (role := likely_role(header_key(name))) in layout.vocabulary.keys() - table.source.columns.keys()
    }
    for name, role in unused.items():
        taken = f"is taken from '{table.title(role)}'" if role in table else "is not read"
        table.warn(
            f"column '{name}' is not used, and the {role} {taken}. If it should be, set `columns: {{{role}: {name}}}`."
        )


def _warn_of_expected(table: Table) -> None:
    settled = {*table.source.columns, *table.source.constants}
    for header in table.headers:
        if header.provider and (lacking := sorted(set(header.provider.expected) - {*header.roles, *settled})):
            table.warn(
                f"{header.where}: no column gives the {' or '.join(lacking)}, so no row is left out for it. "
                + header.provider.advice
            )


def _warn_of_doubtful_dates(table: Table) -> None:
    """Warn of a guessed column of dates whose name does not say what they are the dates of."""
    guessed = [one.names[one.roles["date"]] for one in table.headers if "date" in one.roles and not one.provider]
    for name in () if "date" in table.source.columns else dict.fromkeys(guessed):
        if not names_day_in_field(header_key(name)):
            table.warn(
                f"column '{name}' is taken for the day in the field. Confirm it with `columns: {{date: {name}}}`, or "
                "name another column there if these are days of office work."
            )


def _warn_of_unnamed(table: Table) -> None:
    """Say that a file was taken for TRIM's, and warn if it has columns that could be weights."""
    names = max((header.names for header in table.headers if header.is_assumed), key=len, default=None)
    if names is None:
        return
    table.note("there is no header, so the columns are taken as TRIM's site, time and count. `header` names others.")
    if further := names[len(TRIM_COLUMNS) :]:
        weighted = ", ".join([*TRIM_COLUMNS, "weight", *further[1:]])
        table.warn(
            f"the columns after the count have no names, and are covariates called {', '.join(further)}. If the first "
            f"is a weight, it is not used: set `header: [{weighted}]`. Otherwise give `header` the covariates' names."
        )


def _check_words(words: dict[str, dict[str, str]]) -> None:
    for role, meant in words.items():
        if role in FREELY_MEANT:
            continue
        if role not in WORDS:
            raise InputError(f"`words` has no role '{role}'. The roles are {', '.join([*WORDS, *FREELY_MEANT])}.")
        for word, meaning in meant.items():
            if meaning not in WORDS[role]:
                raise InputError(
                    f"`words` takes '{word}' as '{meaning}', which is not one of {', '.join(WORDS[role])}."
                )

"""The parts of a page that the declarations ask for."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import pandas as pd

from voltine.analyses.declarations import TableSection


@dataclass(frozen=True)
class PageSection:
    """A template in `site/sections/`, and the tables that fill it."""

    template: str
    tables: Mapping[str, pd.DataFrame]


def section_of_tables(declared: TableSection, tables: Mapping[str, pd.DataFrame]) -> Iterator[PageSection]:
    """Yield the section of some derived tables, unless they are all empty."""
    if any(len(table) for table in tables.values()):
        yield PageSection(declared.template, tables)

"""Gather the kept rows of the records and their visits, each with the list that it is on."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.occupancy.rows import LIST_KEYS, NO_SPECIES, OUTCOME, RECORDER, REPLICATE, SCOPE, SOURCE, Outcome, Scope
from voltine.readers.tables.records.carried import Column
from voltine.readers.tables.records.checklists import UNLISTED, Join, join_by_place, leaders, report_join
from voltine.readers.tables.records.labels import NO_LABEL, Labels
from voltine.readers.tables.records.observers import Observers
from voltine.readers.tables.records.ordering import joint_key
from voltine.readers.tables.records.replicates import DayLists, read_replicates
from voltine.readers.tables.records.stack import Stack

LISTED_SOURCE = "checklists"
"""The source of listed visits that name none, if their records name several."""


@dataclass(kw_only=True)
class Gathering:
    """The columns of every row of a stack, while the rows are being put on their lists."""

    stack: Stack
    columns: dict[str, Any]
    """The species, year, cell and day, and the outcome and scope."""
    observers: Observers
    labels: Labels
    carried: dict[str, Column]
    named: list[str]
    """The carried columns that a formula reads."""
    join: Join | None
    """The records' visits, if their ids have already given those."""

    def settle(self) -> list[str]:
        """Add each row's source, recorder and replicate to `columns`, and name the columns of the replicates."""
        if self.observers.source is not None:
            self.columns[SOURCE] = self.observers.source
        if self.observers.recorder is not None:
            self.columns[RECORDER] = self.observers.recorder
        if self.stack.visits:
            self._join_visits()
        leader = leaders(self.stack, self.join, self.labels, self._codes(SOURCE, RECORDER))
        titles = self._number_replicates()
        if leader is not None:
            self._follow(leader)
        self.columns |= self.carried
        return titles

    def _follow(self, leader: Array) -> None:
        """Put each row on the list of the row that leads it."""
        for name in ("year", "cell", "day", *LIST_KEYS):
            if name in self.columns:
                self.columns[name] = self.columns[name][leader]

    def _codes(self, *names: str) -> list[Array]:
        given = [self.columns[name] for name in names if name in self.columns]
        return [values.codes if isinstance(values, pd.Categorical) else values for values in given]

    def _join_visits(self) -> None:
        cell_day = joint_key(*self._codes("year", "cell", "day"))
        if self.join is None:
            self.join = join_by_place(self.stack, self.labels, cell_day, self._codes(*self.observers.in_both))
        report_join(self.stack, self.join, cell_day, self.columns["year"])
        is_record = ~self.stack.is_visit
        is_unlisted = self.join.visit_row == UNLISTED
        rows = np.flatnonzero(is_record & ~is_unlisted & self.stack.kept)
        visit_row = self.join.visit_row[rows]
        scope = self.columns[SCOPE]
        scope[visit_row[scope[rows] == Scope.PARTIAL]] = Scope.PARTIAL
        scope[rows] = scope[visit_row]
        # A table that lacks this list also lacks its fellows that found nothing, so it is no fair trial.
        scope[is_unlisted & (scope == Scope.COMPLETE) & (self.columns["species"] != NO_SPECIES)] = Scope.CASUAL
        self._name_source_of_visits(rows)
        for name in list(self.carried):
            self._lend(name, rows, visit_row)

    def _name_source_of_visits(self, matched: Array) -> None:
        """Give listed visits one source if they name none, or else the empty ones would be a source of their own."""
        if SOURCE not in self.columns or self.observers.visits_have_source:
            return
        source = self.columns[SOURCE]
        of_records = source[matched].unique()
        name = of_records[0] if len(of_records) == 1 else LISTED_SOURCE
        source = source.set_categories(sorted({*source.categories, name})).copy()
        source[self.stack.is_visit] = name
        self.columns[SOURCE] = source

    def _lend(self, name: str, rows: Array, visit_row: Array) -> None:
        """Give the matched records their visit's value, since a value that empty visits lack would bias detection."""
        assert self.stack.visits
        values = self.carried[name].copy()
        if name in self.named and pd.isna(values[self.stack.is_visit]).all() and not pd.isna(values[rows]).all():
            raise InputError(
                f"{self.stack.visits.headers[0].where}: a formula names '{name}', which only the records have, so the "
                "visits that found nothing lack it. Add it to the table of visits, or take it out of the formula."
            )
        values[rows] = values[visit_row]
        self.carried[name] = values

    def _number_replicates(self) -> list[str]:
        if self.labels.visit is None and self.labels.time is None:
            return []
        source = self._codes(SOURCE)[0] if SOURCE in self.columns else np.zeros(len(self.stack), np.int8)
        replicates = read_replicates(self.stack.records, self.labels, self._day_lists(source), source)
        number = replicates.number
        titles = replicates.titles
        if self.join is not None:
            assert self.stack.visits
            is_visit = self.stack.is_visit
            is_casual = self.stack.kept & (self.join.visit_row == UNLISTED)
            titles = titles if number[is_casual].any() else []
            number[is_visit] = 0
            if role := self.join.label_role:
                label = getattr(self.labels, role)[is_visit]
                number[is_visit] = np.where(label == NO_LABEL, 0, number.max() + 1 + label)
                titles = [self.stack.visits.title(role), *titles]
            elif any(role in header.roles for header in self.stack.visits.headers for role in ("visit", "time")):
                self.stack.visits.note(
                    "the records lack these visits' labels and times, so one day's visits are pooled."
                )
        if titles:
            self.columns[REPLICATE] = number
        return list(dict.fromkeys(titles))

    def _day_lists(self, source: Array) -> DayLists:
        is_evidence = self.stack.kept & (self.columns["species"] != NO_SPECIES)
        if self.join is not None:
            is_evidence &= self.join.visit_row == UNLISTED
        is_public = ~self.stack.is_sensitive
        if (is_public & self.stack.kept & ~self.stack.is_visit).any():
            is_evidence &= is_public
        rows = np.flatnonzero(is_evidence)
        return DayLists(
            rows=rows,
            day_list=joint_key(*(key[rows] for key in self._codes("year", "cell", "day", SOURCE, RECORDER))),
            species=self.columns["species"][rows],
            source=source[rows],
            is_absent=self.columns[OUTCOME][rows] == Outcome.ABSENT,
        )

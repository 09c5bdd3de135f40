"""What each row of a counts table says was counted."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from voltine.config.tables import Counts
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.files.table import Table
from voltine.readers.layouts.spelling import is_word
from voltine.readers.layouts.words import EMPTY_WALK, TOTAL
from voltine.readers.ledger.tally import EMPTY
from voltine.readers.tables.bases import drop_by_basis
from voltine.readers.tables.counts.missing_codes import doubt_undeclared, is_declared_missing
from voltine.readers.tables.counts.quantities import NOT_A_COUNT, take_quantities, warn_of_blank_counts
from voltine.readers.tables.row_filters import OTHER_STAGE, drop_by_words, in_wanted_stage
from voltine.readers.values.meanings import has_word, meanings
from voltine.readers.values.numbers import Numbers, read_count, read_numbers
from voltine.readers.values.species import read_species
from voltine.readers.values.timing import is_dated
from voltine.scheme.taxa import sensitive_names
from voltine.scheme.views import hidden_from_others

_FEWEST_FRACTIONS, _SHARE_OF_FRACTIONS = 3, 0.02


@dataclass(frozen=True, kw_only=True)
class Naming:
    """What the config says of the species' names."""

    synonyms: dict[str, list[str]]
    sensitive: list[str]
    """Patterns for the sensitive species."""

    def is_hidden(self, names: list[str]) -> Array:
        """Return whether each of these species is sensitive, and so must not bear on the others' counts."""
        return hidden_from_others(np.isin(names, sensitive_names(self.sensitive, self.synonyms, names)))


@dataclass(frozen=True, kw_only=True)
class RowCounts:
    """Arrays follow the table's rows. A row that a filter leaves out counts as 0, since its walk was still made."""

    species: pd.Categorical
    count: Numbers
    placed: Array
    """Whether it says where and when, whatever else it lacks."""
    marks_walk: Array
    """Whether it stands for a walk on which nothing was found."""
    is_public: Array
    """Whether it is of no sensitive species. If all the species are sensitive, every row counts as public."""


def read_counted(table: Table, source: Counts, naming: Naming) -> RowCounts:
    tally = table.tally
    tally.drop(has_word(table, "species", TOTAL), "row of totals")
    drop_by_basis(table, source, may_lack_one=np.ones(len(table), bool))
    species = read_species(table, naming.synonyms)
    is_other_quantity = take_quantities(table, species.codes)
    count = read_count(table)
    placed = tally.kept
    is_missed = is_declared_missing(table, count, source.missing)
    count = Numbers(np.where(is_missed, np.nan, count.values), count.blank | is_missed)
    tally.individuals = np.nan_to_num(count.values).astype(np.float32)
    if "presence" in table:
        absent = np.asarray(meanings(table, "presence") == "absent") & count.blank & ~is_missed
        count = Numbers(np.where(absent, 0, count.values), count.blank & ~absent)
    species = species.remove_categories(_markers(species, count))
    tally.drop(species.isna() & is_missed, "no count")
    marks_walk = species.isna() & (count.blank | (count.values == 0)) & ~is_missed
    tally.drop(marks_walk, EMPTY)
    tally.drop(species.isna(), "no species")
    wanted = tally.kept
    if "verification" in table:
        drop_by_words(table, "verification")
    _filter_stages(table, source, count)
    filtered = wanted & ~tally.kept
    count = Numbers(np.where(filtered, 0, count.values), count.blank & ~filtered)
    tally.drop(count.blank & is_other_quantity, NOT_A_COUNT)
    count = Numbers(count.values, count.blank & ~is_other_quantity)
    warn_of_blank_counts(table, count.blank & ~is_missed & tally.kept, count.values, is_dated=is_dated(table))
    tally.drop(count.blank, "no count")
    doubt_undeclared(table, count, species.codes, source.missing)
    _refuse_fractions(table, count)
    tally.drop(count.unreadable, "count is not a whole number")
    tally.require_rows()
    is_hidden = naming.is_hidden(species.categories.tolist())
    is_public = np.append(~is_hidden, True)[species.codes]
    return RowCounts(species=species, count=count, placed=placed, marks_walk=marks_walk, is_public=is_public)


def _markers(species: pd.Categorical, count: Numbers) -> pd.Index:
    """Names such as NA and "No butterflies seen", unless something is counted under them."""
    names = species.categories
    counted = np.bincount(species.codes[count.values > 0] + 1, minlength=len(names) + 1)[1:] > 0
    return names[np.array([is_word(EMPTY_WALK, name) for name in names], bool) & ~counted]


def _filter_stages(table: Table, source: Counts, count: Numbers) -> None:
    """A count without a stage is taken to be of the wanted one."""
    if source.life_stages is None and "life_stage" not in table:
        return
    stage = meanings(table, "life_stage")
    if source.life_stages is not None:
        table.tally.drop(~in_wanted_stage(table, source) & np.asarray(stage != "unknown"), OTHER_STAGE)
        return
    counted = table.tally.kept & (count.values > 0)
    others = counted & ~stage.isin(["adult", "unknown"])
    if others.any() and len(np.unique(stage.codes[counted])) > 1:
        table.warn(
            f"{count.values[others].sum() / count.values[counted].sum():.0%} of the individuals are not adults by "
            f"column '{table.title('life_stage')}', and are added to them. Set `counts.life_stages: [adult]`."
        )


def _refuse_fractions(table: Table, count: Numbers) -> None:
    """Leaving them out would keep every zero and lose most of the rest."""
    unreadable = count.unreadable & table.tally.kept
    if unreadable.sum() >= _FEWEST_FRACTIONS:
        values = read_numbers(table, "count").values
        fractions = unreadable & (values > 0) & (values != np.floor(values))
        if fractions.sum() >= max(_FEWEST_FRACTIONS, _SHARE_OF_FRACTIONS * (values > 0).sum()):
            raise InputError(
                f"{table.where(int(fractions.argmax()), table.title('count'))}: {fractions.sum():,} counts are "
                "fractions, as means and densities are, and leaving them out would bias the index. Give the numbers "
                "that were counted with `columns: {count: NAME}`, and their length or area with `counts.effort`."
            )

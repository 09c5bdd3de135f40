"""The parts of what `voltine check` says about the tables."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from voltine.assessment.red_list.records import by_species
from voltine.config.occupancy import Occupancy
from voltine.inference.arrays import Array
from voltine.inference.streams import stream
from voltine.occupancy.sightings import Sightings
from voltine.occupancy.space_time.fit import too_few_detections
from voltine.occupancy.yearly.fit_task import FitSettings, shortage
from voltine.readers.ledger import Ledger
from voltine.scheme.taxa import look_alikes
from voltine.scheme.views import View
from voltine.scheme.years import spans
from voltine.store.work.records import Visited

MOST_SPECIES = 40


def account(ledger: Ledger) -> pd.DataFrame:
    """What became of the rows and, for counts, of the individuals."""
    rows = []
    for tally in ledger.tallies:
        individuals = tally.by_reason("individuals")
        for reason, number in tally.totals().items():
            first = np.argmax(tally.fate == tally.reasons.index(reason))
            counted = "" if tally.individuals is None else f"{individuals[reason] / (individuals.sum() or 1):.1%}"
            where = "" if reason == "kept" else f"{Path(tally.files[tally.file[first]]).name}, line {tally.line[first]}"
            rows.append((tally.source, reason, number, f"{number / len(tally.line):.1%}", counted, where))
    table = pd.DataFrame(rows, columns=["source", "reason", "rows", "share", "individuals", "first at"])
    return table.loc[:, (table != "").any()]


def variants(names: Iterable[str]) -> list[str]:
    """A warning of names that may be one species."""
    pairs = [f"'{first}' and '{second}'" for first, second in look_alikes(set(names))]
    more = f"; and {len(pairs) - 20} more" * (len(pairs) > 20)
    return (
        [
            f"These names look like variants, and are kept apart: {'; '.join(pairs[:20])}{more}. `species.synonyms` "
            "joins them."
        ]
        if pairs
        else []
    )


def shortened(species: pd.DataFrame, purpose: str, usable: str = "usable years") -> list[str | pd.DataFrame]:
    """The commonest species, and how many have too little in every year."""
    hopeless = species["species"][species[usable] == 0].tolist()
    named = ", ".join(hopeless[:10]) + f" and {len(hopeless) - 10} more" * (len(hopeless) > 10)
    found: list[str | pd.DataFrame] = [f"Too sparse for {purpose}: {named}."] if hopeless else []
    return found + _commonest(species)


def _commonest(species: pd.DataFrame) -> list[str | pd.DataFrame]:
    in_order = species.sort_values(species.columns[1], ascending=False, kind="stable")
    found: list[str | pd.DataFrame] = [in_order[:MOST_SPECIES]]
    if len(species) > MOST_SPECIES:
        found.append(f"And {len(species) - MOST_SPECIES} scarcer species.")
    return found


def set_apart(views: list[View]) -> list[str]:
    """A sentence that names the species that are taken as sensitive, if there are any."""
    if not views[0].is_public:
        return ["Every species is sensitive, so they share their visits, and the atlas shows none of those."]
    names = [name for view in views if not view.is_public for name in view.analysed]
    return [f"Sensitive, and so left out of the other species' visits: {', '.join(names)}."] if names else []


def recorded_species(section: Occupancy, species: list[str], visited: list[Visited]) -> pd.DataFrame:
    rows = []
    of_species = {name: one for one in visited for name in one.seen}
    for name in section.selected(species):
        settings = section.for_species(name)
        own = of_species[name]
        carried = own.by_observer.visits.carried if own.by_observer else {}
        sightings = own.sightings(
            name, by_observer=settings.tells_observers_apart(carried), with_incomplete=settings.uses_incomplete_lists
        )
        visits = sightings.visits
        found = sightings.seen
        years = [year for year in own.years_of(name) if year in settings.years]
        usable = len(years) - len(_sparse_years(settings, sightings, years))
        rows.append((name, len(found), len(np.unique(visits.cell[found])), span_of(visits.year[found]), usable))
    return pd.DataFrame(rows, columns=["species", "detections", "cells", "seen", "usable years"])


def specimens(located: pd.DataFrame, names: list[str]) -> list[str | pd.DataFrame]:
    """Tabulate what the commonest species have for their range sizes."""
    rows = []
    for name, own in by_species(located[located["is_inside"]], names).items():
        rows.append((name, len(own), int(own.is_coarse.sum()), span_of(own.year[own.year > 0]).replace("never", "")))
    return _commonest(pd.DataFrame(rows, columns=["species", "records", "said to be coarser than 2 km", "years"]))


def span_of(years: Array) -> str:
    """Write the first and the last of the years in which a species was found."""
    return spans(range(years.min(), years.max() + 1)) if len(years) else "never"


def _sparse_years(occupancy: Occupancy, sightings: Sightings, years: list[int]) -> list[int]:
    histories = {year: sightings.history(year, None, stream(0)) for year in years}
    if occupancy.model == "space_time":
        cells = np.concatenate([np.repeat(history.cells, history.detections) for history in histories.values()])
        return years if too_few_detections(cells, occupancy.min_sites) else []
    settings = FitSettings(
        candidates=(), seed=0, model=occupancy.model, min_sites=occupancy.min_sites, min_repeats=occupancy.min_repeats
    )
    if occupancy.multi_year:
        return years if shortage(np.concatenate([one.detections for one in histories.values()]), settings) else []
    return [year for year, history in histories.items() if shortage(history.detections, settings)]

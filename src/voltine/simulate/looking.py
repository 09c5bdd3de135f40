"""How people looked: who made each visit, for which source, and how easy that and the cell made each species."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from voltine.config.maps import Simulation
from voltine.inference.arrays import Array
from voltine.inference.streams import stream
from voltine.simulate.app import SOURCES, App
from voltine.simulate.effort import RecorderReach, SimulatedVisits
from voltine.simulate.island import Island
from voltine.simulate.people import People

RECORDER_FILES = ["truth/recorders.csv", "truth/learning.csv"]


@dataclass(frozen=True, kw_only=True)
class SimulatedSearches:
    """One year's visits, with the manner of each."""

    visits: SimulatedVisits
    effects: Array | None
    """What is added to logit p on (visit, species), if anything is."""
    labels: dict[str, Array]
    """The columns that a visit gives its records."""


@dataclass(frozen=True, kw_only=True)
class Looking:
    """The scheme's effort, and those of the causes of uneven detection that the settings ask for."""

    effort: RecorderReach
    species: list[str]
    people: People | None
    app: App | None
    cell_sd: float
    cell_effects: Array | None
    """The lasting effect on logit p of a species' numbers, on (cell, species)."""

    @classmethod
    def on(cls, island: Island, effort: RecorderReach, species: list[str], settings: Simulation) -> Self:
        """Draw all that lasts from year to year."""
        app = None if settings.app is None else App.of(settings.app, effort.timeline, effort.seed)
        cell_effects = None
        if settings.cell_detection_sd:
            streams = [stream(effort.seed, "numbers", name) for name in species]
            normal = np.column_stack([rng.standard_normal(len(island.region), np.float32) for rng in streams])
            cell_effects = settings.cell_detection_sd * normal
        return cls(
            effort=effort if app is None else app.making_up(effort),
            species=species,
            people=None if settings.recorders is None else People.on(island, effort, settings.recorders, species),
            app=app,
            cell_sd=settings.cell_detection_sd,
            cell_effects=cell_effects,
        )

    def searches(self, year: int) -> SimulatedSearches:
        """Return a year's visits, with who made them and for which source."""
        visits = self.effort.visits(year)
        effects = []
        labels = {}
        taste_for_app = np.zeros(len(visits.cell))
        if self.people:
            visitors = self.people.visitors(year, visits.cell)
            effects.append(self.people.effects(year, visitors))
            labels["recorder"] = self.people.as_written(year, visitors)
            taste_for_app = self.people.taste_for_app[visitors]
        if self.app:
            is_app = self.app.chosen(year, taste_for_app)
            visits = self.app.with_its_lists(year, visits, is_app)
            effects.append(np.outer(is_app, np.full(len(self.species), self.app.effect)))
            labels["source"] = np.array(SOURCES)[is_app.astype(int)]
        if self.cell_effects is not None:
            effects.append(self.cell_effects[visits.cell])
        return SimulatedSearches(visits=visits, effects=np.sum(effects, axis=0) if effects else None, labels=labels)

    def parameters(self) -> dict[str, float]:
        """Return the true parameters of detection that all species share."""
        found = {}
        if self.app:
            found["p_app"] = self.app.effect
        if self.cell_sd:
            found["p_cell_sd"] = self.cell_sd
        return found

    def recorder_truth(self) -> dict[str, pd.DataFrame]:
        """Return the table for each of `RECORDER_FILES`, if there are recorders."""
        if self.people is None:
            return {}
        return dict(zip(RECORDER_FILES, [self.people.truth(), self.people.learning_truth(self.species)], strict=True))

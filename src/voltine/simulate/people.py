"""The people who record: when and where each is active, how often they go out, and what they can identify."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from voltine.config.maps import SimulatedRecorders
from voltine.inference.arrays import Array
from voltine.inference.streams import stream
from voltine.simulate.effort import RecorderReach
from voltine.simulate.gridrefs import gridrefs
from voltine.simulate.island import Island
from voltine.simulate.timeline import Timeline

UNLEARNT = -2.0
"""The change in logit p for a species that a recorder has yet to learn."""

_MEAN_SPELL = 8
_LONGEST_LEARNING = 6
_NEIGHBOURS = 12
_AWAY_SHARE = 0.15
_ODD_SHARE = 0.01
"""The share of visits whose recorder is written in each of three other ways."""


@dataclass(frozen=True, kw_only=True)
class People:
    """Arrays have a value for each recorder. Whoever is active when the span ends stays so."""

    first_year: Array
    last_year: Array
    home: Array
    """The cell around which a recorder's visits gather."""
    keenness: Array
    skill: Array
    """The recorder's effect on logit p."""
    taste_for_app: Array
    learnt: Array
    """The year from which a recorder knows a species, on (recorder, species)."""
    centres: Array
    """The place of each of the island's cells, in metres."""
    reach: float
    """The distance from home, in metres, over which the chance of a visit falls by a factor of e."""
    timeline: Timeline
    seed: int

    @classmethod
    def on(cls, island: Island, effort: RecorderReach, settings: SimulatedRecorders, species: list[str]) -> Self:
        """Settle recorders where the effort is. The first is active throughout, so that no year is without one."""
        rng = stream(effort.seed, "recorders")
        timeline = effort.timeline
        number = settings.number
        joining = rng.integers(-_MEAN_SPELL // 2, timeline.span, number)
        joining[0] = 0
        first_year = timeline.first_year + joining.clip(0)
        last_year = np.minimum(first_year + rng.geometric(1 / _MEAN_SPELL, number) - 1, timeline.end_of_span)
        last_year[0] = timeline.end_of_span
        appeal = np.exp(0.6 * effort.appeal)
        is_learner = rng.random(number) < settings.learners
        delays = [_years_to_learn(stream(effort.seed, "learning", name), number) for name in species]
        return cls(
            first_year=first_year,
            last_year=last_year,
            home=rng.choice(effort.cells, number, p=appeal / appeal.sum()),
            keenness=rng.lognormal(0, 1.2, number),
            skill=rng.normal(0, 1, number) * settings.skill_sd,
            taste_for_app=rng.normal(0, 1, number),
            learnt=first_year[:, None] + is_learner[:, None] * np.column_stack(delays),
            centres=np.column_stack(island.grid.centres()),
            reach=1000 * settings.home_km,
            timeline=timeline,
            seed=effort.seed,
        )

    @property
    def codes(self) -> Array:
        """The recorders' labels."""
        return np.array([f"R{number + 1:04}" for number in range(len(self.home))])

    def visitors(self, year: int, cells: Array) -> Array:
        """Choose who makes each of a year's visits: mostly someone keen who lives near, and sometimes anyone."""
        rng = stream(self.seed, "visitors", year)
        is_active = (self.first_year <= year) & (self.last_year >= min(year, self.timeline.end_of_span))
        active = np.flatnonzero(is_active)
        keenness = self.keenness[active]
        ranks = np.arange(1, min(_NEIGHBOURS, len(active)) + 1)
        distance, near = KDTree(self.centres[self.home[active]]).query(self.centres[cells], ranks)
        # The largest of log weight plus Gumbel noise is a weighted draw.
        score = np.log(keenness[near]) - distance / self.reach + rng.gumbel(size=near.shape)
        local = near[np.arange(len(cells)), score.argmax(axis=1)]
        anyone = rng.choice(len(active), len(cells), p=keenness / keenness.sum())
        return active[np.where(rng.random(len(cells)) < _AWAY_SHARE, anyone, local)]

    def effects(self, year: int, visitors: Array) -> Array:
        """Return the recorders' effects on logit p, on (visit, species)."""
        return self.skill[visitors, None] + UNLEARNT * (self.learnt[visitors] > year)

    def as_written(self, year: int, visitors: Array) -> Array:
        """Return the visitors' labels. A few are in lower case, spaced, or beside a guest who never goes alone."""
        codes = self.codes.tolist()
        spellings = [
            codes,
            [code.lower() for code in codes],
            [f"R {code[1:]}" for code in codes],
            [f"V{code[1:]} & {code}" for code in codes],
        ]
        shares = [1 - 3 * _ODD_SHARE, *[_ODD_SHARE] * 3]
        way = stream(self.seed, "spellings", year).choice(len(spellings), len(visitors), p=shares)
        return np.array(spellings)[way, visitors]

    def truth(self) -> pd.DataFrame:
        """Return a row for each recorder."""
        columns = {
            "recorder": self.codes,
            "first_year": self.first_year,
            "last_year": self.last_year,
            "home": gridrefs(*self.centres[self.home].T),
            "keenness": self.keenness,
            "p_skill": self.skill,
        }
        return pd.DataFrame(columns)

    def learning_truth(self, species: list[str]) -> pd.DataFrame:
        """Return a row for each species that a recorder did not know at first."""
        recorder, taxon = np.nonzero(self.learnt > self.first_year[:, None])
        columns = {
            "recorder": self.codes[recorder],
            "species": np.array(species)[taxon],
            "year_learnt": self.learnt[recorder, taxon],
            "p_unlearnt": np.full(len(recorder), UNLEARNT),
        }
        return pd.DataFrame(columns)


def _years_to_learn(rng: np.random.Generator, number: int) -> Array:
    """Return how long each recorder would take to learn a species, as a learner. Half know it from the start."""
    return rng.integers(1, _LONGEST_LEARNING + 1, number) * (rng.random(number) < 0.5)

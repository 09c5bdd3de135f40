"""Share the species among jobs: enough to fill the cores, and few enough that starting them costs little.

A batch is a run of species in their own order, so tables that are joined from batches are the same however these fall.
"""

import functools
import itertools
import json
import math
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

from voltine.store.atomic import write_bytes
from voltine.store.folder import slug

_MOST_SPECIES = 100
"""A batch has about this many species at most, in case their estimates are far too low."""

_NEGLIGIBLE = 0.05
"""A species of fewer seconds than this does not count towards that number."""


@dataclass(frozen=True, kw_only=True)
class Capacity:
    """What a run has to work with. Times are in seconds."""

    slots: int = 1
    """How many jobs can run at once."""
    shortest: float = 3.0
    """Less work than this is not worth the start of another job."""
    longest: float = 60.0
    """A longer job could leave the other cores idle at the end."""

    @classmethod
    def of_cluster(cls, jobs: int) -> Self:
        """Where each job waits in a queue."""
        return cls(slots=jobs, shortest=30, longest=600)

    @classmethod
    def read(cls, path: Path) -> Self:
        return cls(**json.loads(path.read_text())) if path.exists() else cls()

    def write(self, path: Path) -> None:
        write_bytes(path, json.dumps(asdict(self)).encode())

    def n_batches(self, costs: Collection[float]) -> int:
        """
        >>> [Capacity(slots=4).n_batches(costs) for costs in ([0.1] * 20, [1] * 20, [30] * 20, [0.1] * 1500)]
        [1, 4, 12, 16]
        """
        total = sum(costs)
        needed = math.ceil(max(total / self.longest, sum(cost > _NEGLIGIBLE for cost in costs) / _MOST_SPECIES))
        if needed > self.slots:
            return math.ceil(needed / self.slots) * self.slots
        return max(1, needed, min(self.slots, int(total / self.shortest)))


@dataclass(frozen=True)
class Batch:
    species: list[str]
    seconds: float
    """A rough estimate of its work."""


def of_equal_cost(costs: Mapping[str, float], count: int) -> list[Batch]:
    """At most `count` batches, from each species' estimated seconds.

    >>> [batch.species for batch in of_equal_cost({"a": 1, "b": 1, "c": 1, "d": 3}, 2)]
    [['a', 'b', 'c'], ['d']]
    """
    share = sum(costs.values()) / count
    ends = itertools.accumulate(costs.values())
    number = {name: int((end - cost / 2) / share) for (name, cost), end in zip(costs.items(), ends, strict=True)}
    return [_batch(list(names), costs) for _, names in itertools.groupby(costs, number.get)]


def of_equal_size(costs: Mapping[str, float], size: int) -> list[Batch]:
    names = list(costs)
    return [_batch(names[first : first + size], costs) for first in range(0, len(names), size)]


def _batch(species: list[str], costs: Mapping[str, float]) -> Batch:
    return Batch(species, sum(costs[name] for name in species))


@dataclass(frozen=True)
class Batches:
    """Each step's batches by name. They are stored, so that a rerun on other cores finds nothing to do."""

    steps: dict[str, dict[str, Batch]]

    @classmethod
    def named(cls, steps: Mapping[str, list[Batch]]) -> Self:
        return cls({step: {slug(*batch.species): batch for batch in batches} for step, batches in steps.items()})

    @staticmethod
    def read(path: Path) -> "Batches":
        return _parsed(path.read_bytes())

    def write(self, path: Path) -> None:
        write_bytes(path, json.dumps(asdict(self)["steps"]).encode())

    def of(self, step: str) -> dict[str, Batch]:
        return self.steps.get(step, {})

    def species(self, step: str) -> list[str]:
        return [name for batch in self.of(step).values() for name in batch.species]


@functools.lru_cache(maxsize=1)
def _parsed(content: bytes) -> Batches:
    steps = json.loads(content)
    return Batches({step: {name: Batch(**batch) for name, batch in named.items()} for step, named in steps.items()})

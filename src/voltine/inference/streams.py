"""Random numbers that depend on the seed and on names, never on order or on the number of workers."""

import hashlib
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np

from voltine.inference.arrays import U1, Array
from voltine.inference.compiled import helper, kernel

Draw = Literal["poisson", "multinomial"]
_POISSON_ONE = np.cumsum([math.exp(-1) / math.factorial(count) for count in range(14)])


def key(*names: object) -> int:
    """A 64-bit number that stands for the names."""
    return int.from_bytes(hashlib.blake2b("\x1f".join(map(str, names)).encode(), digest_size=8).digest(), "little")


def keys(names: Iterable[object]) -> Array:
    """One key per name."""
    return np.array([key(name) for name in names], dtype=np.uint64)


def stream(seed: int, *names: object) -> np.random.Generator:
    """The generator that belongs to a seed and some names."""
    return np.random.default_rng(key(seed, *names))


@helper
def _mix(state: np.uint64) -> np.uint64:
    """The SplitMix64 finaliser, which makes each output bit depend on every input bit."""
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@kernel
def _poisson_weights(replicate_keys: U1, site_keys: U1) -> Array:
    weights = np.empty((len(replicate_keys), len(site_keys)))
    for replicate in range(len(replicate_keys)):
        stream_key = _mix(replicate_keys[replicate])
        for site in range(len(site_keys)):
            uniform = np.int64(_mix(stream_key + site_keys[site]) >> np.uint64(11)) * 2.0**-53
            count = 0.0
            for step in range(14):
                count += uniform > _POISSON_ONE[step]
            weights[replicate, site] = count
    return weights


@dataclass(frozen=True)
class Resampling:
    """How often each site appears in each bootstrap replicate.

    `poisson` gives a site a Poisson(1) weight that depends on the seed, the replicate and the site alone, so
    new sites leave old replicates valid. `multinomial` draws as many sites as `population` has keys.
    """

    seed: int
    method: Draw = "poisson"
    population: Array | None = None

    @classmethod
    def of(cls, seed: int, method: Draw, sites: Iterable[object]) -> Self:
        """The resampling of these sites. Only a multinomial draw depends on which there are."""
        return cls(seed, method, np.sort(keys(set(sites))) if method == "multinomial" else None)

    def weights(self, site_keys: Array, block: slice) -> Array:
        """Weights (replicate, site) for a block of replicates."""
        replicates = range(block.start, block.stop)
        if self.method == "poisson":
            return _poisson_weights(np.array(replicates, np.uint64) + np.uint64(key(self.seed)), site_keys)
        population = np.unique(site_keys if self.population is None else self.population)
        # A site that was split in two, and so is not in the population, follows its neighbour in it.
        size, places = len(population), np.searchsorted(population, site_keys).clip(max=len(population) - 1)
        draws = (stream(self.seed, "multinomial", number).integers(size, size=size) for number in replicates)
        return np.array([np.bincount(draw, minlength=size)[places] for draw in draws], dtype=float)


def refit_block(shared: tuple[Any, Array, Resampling], block: slice) -> Array:
    """A block of bootstrap estimates, from a fit that can `refit` to weights on its sites, and those sites' keys."""
    fit, site_keys, resampling = shared
    return fit.refit(resampling.weights(site_keys, block))

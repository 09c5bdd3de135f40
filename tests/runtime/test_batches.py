import numpy as np
import pytest

from voltine.runtime.batches import Batch, Batches, Capacity, of_equal_cost
from voltine.runtime.watcher import progress_line


@pytest.mark.parametrize("seed", range(20))
def test_batches_hold_each_species_once_in_order_and_are_even(seed):
    random = np.random.default_rng(seed)
    costs = {f"species {number}": random.lognormal(sigma=2) for number in range(random.integers(1, 400))}
    count = Capacity(slots=int(random.integers(1, 64))).n_batches(costs.values())
    batches = of_equal_cost(costs, count)
    assert [name for batch in batches for name in batch.species] == list(costs)
    assert len(batches) <= count
    assert max(batch.seconds for batch in batches) <= sum(costs.values()) / count + max(costs.values())


def test_species_without_data_get_no_jobs_of_their_own():
    assert Capacity(slots=64).n_batches([0.02] * 140) == 1


def test_a_queue_gets_fewer_and_longer_jobs():
    assert Capacity(slots=500).n_batches([1.0] * 300) == 100
    assert Capacity.of_cluster(500).n_batches([1.0] * 300) == 10


def test_progress_counts_species_and_follows_the_pace():
    batches = Batches({"occupancy": {"first": Batch(["a", "b"], 1000), "second": Batch(["c", "d"], 1000)}})
    half = {("occupancy", "first"): 2, ("occupancy", "second"): 0}
    assert progress_line(batches, half, elapsed=600, slots=1) == "Species done: occupancy 2 of 4. About 10 min left."
    assert progress_line(batches, half, elapsed=1200, slots=1).endswith("About 20 min left.")
    assert progress_line(batches, dict.fromkeys(half, 2), elapsed=1200, slots=1) == ""

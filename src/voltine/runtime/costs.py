"""Rough CPU seconds for a species in each step, which size the batches and give the first estimate of the time.

They read only the data's size and the settings that all species share, so one species' model moves no other's batch.
"""

from voltine.config import MEASURES, Config
from voltine.runtime.batches import Batches, Capacity, of_equal_cost, of_equal_size
from voltine.store.work.sizes import Size


def _fitting(analysis: str, size: Size, config: Config) -> float:
    replication = 0.2 + 0.8 * config.bootstrap.replicates / 1000
    if not size.usable:
        return 0.02 + 1e-7 * size.visits
    if analysis == "abundance":
        return 0.1 + 0.01 * size.years + replication * (0.02 * size.years + 2e-5 * size.sightings)
    if analysis == "dynamic":
        return 1 + replication * 1e-3 * size.sightings
    if analysis == "bayesian":
        return 30 + 1e-3 * size.visits
    if config.occupancy and config.occupancy.model == "space_time":
        return 0.2 + 4e-6 * size.visits + 1.5e-7 * size.cell_years
    return 0.02 * size.years + 7e-7 * size.visits + 6e-7 * size.cell_years


def _costs(sizes: dict[str, dict[str, Size]], config: Config) -> dict[str, dict[str, float]]:
    costs = {
        analysis: {name: _fitting(analysis, size, config) for name, size in species.items()}
        for analysis, species in sizes.items()
    }
    trends, pages = dict[str, float](), dict[str, float]()
    for analysis, species in sizes.items():
        for name, size in species.items():
            pages[name] = pages.get(name, 0) + 0.08 + 5e-8 * size.cell_years
            if analysis in MEASURES:
                trends[name] = trends.get(name, 0) + 0.01 + 0.002 * size.years * size.usable
                maps = costs.setdefault(f"{analysis}_maps", {})
                maps[name] = 0.005 + 0.05 * size.usable + 1.5e-7 * size.cell_years
    costs["species_trends"] = dict(sorted(trends.items()))
    costs["species_pages"] = dict(sorted(pages.items())) if config.report.enabled else {}
    return {step: of_species for step, of_species in costs.items() if of_species}


def plan_batches(sizes: dict[str, dict[str, Size]], config: Config, capacity: Capacity) -> Batches:
    """From the size of each analysis's species."""
    steps = {}
    for step, costs in _costs(sizes, config).items():
        count = capacity.n_batches(costs.values())
        if step in sizes and config.dask.remote:  # the workers share out a job's fits, and may take long to start
            count = min(count, capacity.slots)
        by_hand = step in sizes and config.species_per_job != "auto"
        steps[step] = of_equal_size(costs, int(config.species_per_job)) if by_hand else of_equal_cost(costs, count)
    return Batches.named(steps)

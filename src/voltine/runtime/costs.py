"""Rough CPU seconds for a species in each step, which size the batches and give the first estimate of the time.

They read only the data's size and the settings that all species share, so one species' model moves no other's batch.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any, Literal

from voltine.analyses.declarations import Analysis
from voltine.config.analyses import AnalysisSection
from voltine.config.base import ConfigPart
from voltine.config.running import Bootstrap, Report
from voltine.runtime import steps
from voltine.runtime.batches import Batches, Capacity, of_equal_cost, of_equal_size
from voltine.store.work.sizes import Size

Costs = dict[str, float]
"""Each species' seconds in one step."""


class BatchSettings(ConfigPart):
    """The keys, outside the analyses' own sections, that shape the batches."""

    species_per_job: int | Literal["auto"]
    bootstrap: Bootstrap
    report: Report


@dataclass(frozen=True)
class Workload:
    """An analysis with its settings, and the size of each species that it fits."""

    analysis: Analysis[Any, Any]
    settings: AnalysisSection
    sizes: dict[str, Size]


def plan_batches(
    workloads: list[Workload], settings: BatchSettings, capacity: Capacity, *, remote_workers: bool
) -> Batches:
    """Share the species among the jobs of every step.

    Args:
        workloads: What each analysis has to fit.
        settings: The config's keys for batches.
        capacity: How many jobs can run at once, and how long one should be.
        remote_workers: Whether the fits run on Dask workers outside the jobs.

    Returns:
        The batches of each step that has any species.
    """
    planned = {}
    for workload in workloads:
        costs = {name: _fitting(workload, size) for name, size in workload.sizes.items()}
        n_batches = capacity.n_batches(costs.values())
        if remote_workers:  # they share out a job's fits, and may take long to start
            n_batches = min(n_batches, capacity.slots)
        if settings.species_per_job == "auto":
            planned[workload.analysis.name] = of_equal_cost(costs, n_batches)
        else:
            planned[workload.analysis.name] = of_equal_size(costs, settings.species_per_job)
    for step, costs in _later_steps(workloads, has_atlas=settings.report.enabled).items():
        planned[step] = of_equal_cost(costs, capacity.n_batches(costs.values()))
    return Batches.named(planned)


def _later_steps(workloads: list[Workload], *, has_atlas: bool) -> dict[str, Costs]:
    """Estimate the maps of each analysis, and each species' trends and page over all its analyses."""
    costs: dict[str, Costs] = defaultdict(lambda: defaultdict(float))
    for workload in workloads:
        analysis = workload.analysis
        for name, size in workload.sizes.items():
            if analysis.maps:
                costs[steps.maps_step(analysis.name)][name] = _mapping(size)
            if analysis.measure:
                costs[steps.TRENDS][name] += _assessing(size)
            if has_atlas:
                costs[steps.PAGES][name] += _page(size)
    for step in (steps.TRENDS, steps.PAGES):
        if step in costs:
            costs[step] = dict(sorted(costs[step].items()))
    return costs


def _fitting(workload: Workload, size: Size) -> float:
    if not size.usable:
        return 0.02 + 1e-7 * size.visits
    return workload.analysis.cost(size, workload.settings)


def _mapping(size: Size) -> float:
    return 0.055 + 1.5e-7 * size.cell_years if size.usable else 0.005


def _assessing(size: Size) -> float:
    return 0.02 + 0.002 * size.years + 1e-6 * size.visits if size.usable else 0.01


def _page(size: Size) -> float:
    return 0.08 + 5e-8 * size.cell_years

"""What `voltine check` says of the counts' design, of the method that follows, and of each species."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from voltine.abundance.collation.index_plan import IndexPlan, SpeciesCounts, usable_years
from voltine.abundance.collation.plan_wording import describe_plan, plan_warnings
from voltine.analyses.shared_sentences import after_their_species
from voltine.commands.briefing import span_of
from voltine.config import Config
from voltine.preparation.series import SeriesInputs
from voltine.readers.tables.counts.cleaned import CleanCounts
from voltine.readers.tables.counts.views import CountView, footprint_of
from voltine.store.work.counts import Counted, count_members
from voltine.store.work.covariates import Gridded


def counts_in_memory(counts: CleanCounts, views: list[CountView], gridded: Gridded | None = None) -> Counted:
    """Return the counts as the stages would read them from their work file."""
    members = dict(count_members(counts, views, footprint_of(counts, views[0])))
    years = np.unique(counts.visits["year"]).tolist()
    return Counted(members | {"species": counts.species, "years": years}, gridded)


@dataclass(frozen=True, kw_only=True)
class CountBriefing:
    """The plans of all the species that are to have an abundance index."""

    designs: list[str]
    warnings: list[str]
    species: pd.DataFrame
    """What was counted of each, and how many of its years will have an index."""

    @classmethod
    def of(cls, config: Config, counted: Counted) -> Self:
        """Plan each species' index as a run would, without fitting it."""
        assert config.abundance
        designs = {}
        warnings = {}
        rows = []
        for name in config.abundance.selected(counted.species):
            own = config.abundance.for_species(name)
            inputs = SeriesInputs.of(
                name, own, counted.transects_of(name), bootstrap=config.bootstrap, seed=config.seed
            )
            counts = SpeciesCounts.of(inputs.visits, inputs.totals)
            plan = IndexPlan.of(counts, inputs.settings)
            designs[name] = [describe_plan(plan, counts)]
            warnings[name] = inputs.warnings + plan_warnings(plan, counts, inputs.settings)
            rows.append((name, *_amounts(counts), len(usable_years(counts, plan, inputs.settings))))
        return cls(
            designs=after_their_species(designs),
            warnings=after_their_species(warnings),
            species=pd.DataFrame(rows, columns=["species", "individuals", "sites", "seen", "usable years"]),
        )


def _amounts(counts: SpeciesCounts) -> tuple[int, int, str]:
    """Return the number of individuals, the number of sites that had any, and the years in which they were seen."""
    totals = np.concatenate([table.totals for table in counts.tables])
    sites = np.concatenate([table.site for table in counts.tables])[totals > 0]
    years = np.concatenate([table.year for table in counts.tables])[totals > 0]
    return int(totals.sum()), len({counts.real_sites.get(site, site) for site in sites.tolist()}), span_of(years)

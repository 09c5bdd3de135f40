import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from tests.occupancy.visit_support import visits_of
from voltine.covariates.landscape import Covariate, Landscape
from voltine.inference.tasks import run_here
from voltine.occupancy.index import IndexRule
from voltine.occupancy.sightings import Sightings
from voltine.occupancy.space_time.spec import SpaceTimeSettings
from voltine.occupancy.space_time.species_tasks import SpaceTimeSpecies, analyse_space_time
from voltine.occupancy.study import Study
from voltine.scheme.regions import Regions
from voltine.store.packing import digest

N_CELLS = 300


def records_with_hours_and_sources():
    """Species 1 is on every list. Species 0 holds the even cells, and is found more in long visits and by the club."""
    random = np.random.default_rng(1)
    lists = pd.MultiIndex.from_product([range(2001, 2004), range(N_CELLS), range(10, 70, 10)])
    lists = lists.to_frame(index=False, name=["year", "cell", "day"])
    lists["hours"] = random.uniform(0, 3, len(lists))
    lists["source"] = random.choice(["app", "club"], len(lists))
    p = expit(-2 + 0.8 * lists["hours"] + 1.5 * (lists["source"] == "club"))
    found = (lists["cell"] % 2 == 0) & (random.random(len(lists)) < p)
    records = pd.concat([lists[found].assign(species=0), lists.assign(species=1)])
    return records.sort_values(["year", "cell", "day", "species"], ignore_index=True)


def test_the_detection_formula_reads_the_columns_that_visits_carry_beside_those_of_the_grid():
    visits, seen = visits_of(records_with_hours_and_sources(), N_CELLS, 2, carry=["hours", "source"])
    centres = np.column_stack(np.divmod(np.arange(N_CELLS), 15)).astype(float)
    landscape = Landscape(lambda name: Covariate(name, centres[:, 0], None), N_CELLS)
    study = Study(
        visits=visits,
        centres=centres,
        regions=Regions.of([], N_CELLS),
        landscape=lambda _: landscape,
        yearly_covariates=[],
        digest=digest,
    )
    species = SpaceTimeSpecies(
        name="A",
        sightings=Sightings(visits, seen[0]),
        years=[2001, 2002, 2003],
        settings=SpaceTimeSettings(detection="~ hours + source + east", switched_off=("detection_cells",)),
        index=IndexRule(),
        max_visits=None,
    )
    (result,) = analyse_space_time([species], study, run_here)
    found = result.parameters.set_index("parameter")["estimate"]
    assert found["p:hours"] == pytest.approx(0.8, abs=0.15)
    assert found["p:source[T.club]"] == pytest.approx(1.5, abs=0.25)
    assert found["p:east"] == pytest.approx(0, abs=0.15)

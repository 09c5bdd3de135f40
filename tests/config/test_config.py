import pytest

from validation.running import demo_settings
from voltine import InputError
from voltine.analyses.selection import Selection
from voltine.config import parse

COUNTS = {"counts": "counts.csv"}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"count": "a.csv"}, "unknown key 'count'. Did you mean 'counts'"),
        (COUNTS | {"abundance": {"brood": 2}}, "abundance: unknown key 'brood'. Did you mean 'broods'"),
        (COUNTS | {"abundance": {"per_species": {"A": {"famly": "poisson"}}}}, "per_species.A.*Did you mean 'family'"),
        (COUNTS | {"abundance": {"candidates": [{"curv": "spline"}]}}, "Did you mean 'curve'"),
        (COUNTS | {"abundance": {"family": "gaussian"}}, "abundance.family.*'poisson'.*not 'gaussian'"),
        (COUNTS | {"abundance": {"mu": "~ exec(x)"}}, "abundance.mu.*refused"),
        (COUNTS | {"abundance": {"survival": "~ age"}}, "Only a stopover curve"),
        (COUNTS | {"occupancy": {}}, "occupancy needs the section 'records'"),
        (COUNTS | {"season": {"start": "31-04"}}, "season.start"),
        ({"records": "r.csv", "occupancy": {"per_species": {"A": {"min_years": 1}}}}, "applies to all species"),
        ({"counts": "c.csv", "dynamic": {"survival": "~ north"}}, "Only a stopover curve"),
        ({}, "nothing to do"),
    ],
)
def test_a_fault_is_named_with_its_key(settings, message):
    with pytest.raises(InputError, match=message):
        parse(settings)


def test_only_the_analyses_asked_for_run():
    assert list(Selection(parse(COUNTS)).analyses) == ["abundance"]
    assert list(Selection(parse(COUNTS | {"dynamic": {}})).analyses) == ["dynamic"]
    assert list(Selection(parse(demo_settings())).analyses) == ["occupancy", "abundance"]


def test_a_species_own_keys_apply_whatever_its_case():
    section = parse(
        COUNTS
        | {
            "abundance": {
                "family": "zero_inflated",
                "per_species": {2: {"broods": "auto"}, "A  b": {"curve": "spline"}},
            }
        }
    ).abundance
    labels = {name: [model.label for model in section.for_species(name).models()] for name in ("2", "a B", "C")}
    assert labels == {"2": ["ZIP/N1"], "a B": ["ZIP/C"], "C": ["ZIP/N1"]}
    assert [section.for_species(name).models()[0].auto_broods for name in ("2", "C")] == [True, False]


@pytest.mark.parametrize(
    ("occupancy", "model"),
    [
        (None, "space_time"),
        ({"min_years": 2, "max_visits": 20, "index": {"national": "all"}}, "space_time"),
        ({"per_species": {"A": {"model": "presence_only", "psi": "~ north"}}}, "space_time"),
        ({"model": "space_time", "psi": "~ north", "per_species": {"A": {"detection": "~ 1"}}}, "space_time"),
        ({"per_species": {"A": {"multi_year": True}}}, "occupancy"),
        ({"index": {"weighting": "inverse_variance"}}, "occupancy"),
        *(({key: "~ 1"}, "occupancy") for key in ("psi", "detection")),
        *(({key: False}, "occupancy") for key in ("multi_year", "penalty", "diagnostics")),
        *(({key: 2}, "occupancy") for key in ("min_repeats", "baseline_until")),
        ({"candidates": []}, "occupancy"),
        ({"intervals": "parametric"}, "occupancy"),
    ],
    ids=str,
)
def test_a_config_that_shapes_the_yearly_model_keeps_it(occupancy, model):
    section = parse({"records": "records.csv", "occupancy": occupancy}).occupancy
    assert section.for_species("B").model == model


@pytest.mark.parametrize(
    ("occupancy", "message"),
    [
        ({"model": "space_time", "baseline_until": 2020}, "baseline_until needs the yearly model"),
        ({"psi": "~ north", "terms": {"field": False}}, "psi selects the yearly one"),
        ({"range": {}}, "either path or distance_km"),
        ({"baseline_until": 2020, "range": {"distance_km": 5}}, "Give range.path"),
    ],
)
def test_occupancy_keys_that_disagree_are_refused(occupancy, message):
    with pytest.raises(InputError, match=message):
        parse({"records": "records.csv", "occupancy": occupancy})


@pytest.mark.parametrize(
    ("abundance", "found"),
    [
        (None, True),
        ({"min_sites": 3, "per_species": {"A": {"broods": 2}}}, True),
        ({"broods": "auto", "curve": "stopover", "per_species": {"B": {"mu": "~ north"}}}, True),
        ({"curve": "mixture"}, False),
        ({"family": "negative_binomial"}, False),
        ({"per_species": {"B": {"mu": "~ north"}}}, False),
    ],
    ids=str,
)
def test_broods_are_found_unless_a_key_shapes_the_count_model(abundance, found):
    (model,) = parse({"counts": "counts.csv", "abundance": abundance}).abundance.for_species("B").models()
    assert model.auto_broods == found
    assert model.broods == 1


def test_a_map_with_a_formula_stays_a_yearly_regression():
    given = ({}, {"formula": "~ north"}, {"formula": "~ north", "model": "space_time"})
    models = [parse({"counts": "counts.csv", "abundance": {"map": one}}).abundance.map.model for one in given]
    assert models == ["space_time", "yearly", "space_time"]

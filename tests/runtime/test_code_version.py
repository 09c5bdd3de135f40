import grimp
import pytest

from voltine.runtime.code_version import dependencies


def test_a_code_version_covers_every_module_that_is_imported():
    graph = grimp.build_graph("voltine", cache_dir=None, exclude_type_checking_imports=True)
    for module in graph.find_descendants("voltine.stages"):
        assert graph.find_upstream_modules(module) <= dependencies(module), module


def test_a_models_version_leaves_out_the_other_models():
    assert not [name for name in dependencies("voltine.abundance.collation.all_seasons") if "occupancy" in name]
    for model, other in (("yearly.all_years", "space_time"), ("space_time.species_tasks", "yearly")):
        assert not [name for name in dependencies(f"voltine.occupancy.{model}") if "abundance" in name or other in name]


@pytest.mark.parametrize(
    ("module", "others"),
    [
        ("stages.publish.occupancy_maps", ["abundance.season", "abundance.dynamic.fit", "occupancy.bayesian"]),
        ("stages.publish.abundance_maps", ["occupancy.space_time.fit", "occupancy.yearly", "abundance.dynamic.fit"]),
        ("report.frames.atlas_maps", ["abundance.season", "abundance.dynamic.fit", "occupancy.bayesian"]),
    ],
)
def test_the_declarations_do_not_tie_one_models_maps_to_the_other_models(module, others):
    found = dependencies(f"voltine.{module}")
    assert "voltine.analyses.declarations" in found
    assert [name for name in found if name.startswith(tuple(f"voltine.{other}" for other in others))] == []

import grimp

from voltine.runtime.code_version import dependencies


def test_a_code_version_covers_every_module_that_is_imported():
    graph = grimp.build_graph("voltine", cache_dir=None)
    for module in graph.find_descendants("voltine.stages"):
        assert graph.find_upstream_modules(module) <= dependencies(module), module


def test_a_models_version_leaves_out_the_other_models():
    assert not [name for name in dependencies("voltine.abundance.collation.all_seasons") if "occupancy" in name]
    for model, other in (("yearly.all_years", "space_time"), ("space_time.species_tasks", "yearly")):
        assert not [name for name in dependencies(f"voltine.occupancy.{model}") if "abundance" in name or other in name]

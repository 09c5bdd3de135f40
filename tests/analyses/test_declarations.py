import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest

from voltine.analyses.dynamic import DYNAMIC
from voltine.analyses.occupancy.declaration import OCCUPANCY
from voltine.analyses.registry import ANALYSES, DECLARATIONS
from voltine.analyses.selection import Selection
from voltine.config import Config, parse
from voltine.config.analyses import AnalysisSection
from voltine.report.pages import SITE
from voltine.runtime.steps import STEPS

RULES = "".join(path.read_text() for path in (Path(__file__).parents[2] / "workflow" / "rules").glob("*.smk"))


def test_every_declaration_has_its_rules():
    needed = {*STEPS, *(declaration.name for declaration in DECLARATIONS)}
    needed |= {f"{name}_cube" for name, analysis in ANALYSES.items() if analysis.maps}
    assert needed - set(re.findall(r"rule (\w+):", RULES)) == set()


def test_every_analysis_in_the_config_is_declared():
    config = parse({"records": "r.csv", "counts": "c.csv"} | {name: {} for name in ANALYSES} | {"indices": "i.csv"})
    sections = [key for key, section in config if isinstance(section, AnalysisSection)]
    in_schema = [key for key, field in Config.model_fields.items() if "per_species" in _keys_of(field.annotation)]
    assert sorted(sections) == sorted(in_schema) == sorted(ANALYSES)


def _keys_of(annotation):
    return [key for kind in getattr(annotation, "__args__", ()) for key in getattr(kind, "model_fields", ())]


def test_no_two_declarations_share_a_name_or_a_table():
    assert max(Counter(declaration.name for declaration in DECLARATIONS).values()) == 1
    assert max(Counter(table for declaration in DECLARATIONS for table in declaration.tables).values()) == 1


def test_the_sections_are_just_those_that_are_declared():
    declared = {declaration.section.template for declaration in DECLARATIONS if declaration.section}
    assert declared == {path.name for path in (SITE / "sections").iterdir()}


@pytest.mark.parametrize(
    ("analysis", "change", "message"),
    [
        (DYNAMIC, {"name": "toy"}, "needs a key of that name"),
        (DYNAMIC, {"fits": "toy_fits"}, "names the table 'toy_fits'"),
        (OCCUPANCY, {"index": None}, "needs an `index`"),
        (DYNAMIC, {"measure": OCCUPANCY.measure}, "cannot have `split_by`"),
    ],
)
def test_a_faulty_declaration_says_what_it_lacks(analysis, change, message):
    with pytest.raises(TypeError, match=message):
        replace(analysis, **change)


def test_a_rule_for_something_undeclared_says_where_to_list_it():
    with pytest.raises(LookupError, match=r"analyses/registry\.py"):
        Selection(parse({"records": "r.csv"})).has("toy")


@pytest.mark.parametrize(
    ("settings", "table_sets"),
    [
        ({"nmixture": "n.csv"}, ["nmixture", "accounts"]),
        ({"counts": "c.csv", "dynamic": {}}, ["accounts", "changes"]),
        (
            {"records": "r.csv"},
            ["adequacy", "year_correlations", "trends", "range_shifts", "red_list", "accounts", "changes"],
        ),
    ],
)
def test_derived_tables_follow_from_what_is_fitted(settings, table_sets):
    assert list(Selection(parse(settings)).table_sets) == table_sets

import pandas as pd

from voltine.report.annual_report import without_withheld
from voltine.report.species_page import SpeciesEntry, SpeciesPage, entry_of


def entry(name, only_regions):
    return SpeciesEntry(
        name=name,
        common_name="",
        is_sensitive=only_regions is not None,
        analyses=["occupancy"],
        only_regions=only_regions,
        years=[],
        trends={},
        sparklines={},
    )


def test_a_front_page_section_has_a_sensitive_species_only_in_its_safe_regions():
    rows = [(species, region) for species in ("Comma", "Large Blue") for region in ("national", "Reserve")]
    table = pd.DataFrame(rows, columns=["species", "region"])
    shown = without_withheld(table, [entry("Comma", None), entry("Large Blue", ["national"])])
    assert list(shown.itertuples(index=False, name=None)) == rows[:3]


def test_a_species_whose_model_gave_no_index_rows_still_has_an_entry():
    """The dynamic model gives none for a species that has only annual totals."""
    page = SpeciesPage(
        name="Hairstreak", common_name="", is_sensitive=False, trends=None, sections=[], map=None, why_unmapped={}
    )
    no_index = pd.DataFrame(columns=["region", "year", "brood", "index"])
    found = entry_of(page, {"dynamic": no_index}, regions=None)
    assert found.analyses == ["dynamic"]
    assert found.years == []

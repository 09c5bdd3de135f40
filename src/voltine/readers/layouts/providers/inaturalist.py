"""iNaturalist's export. An obscured point is a random one within about 0.2 degrees."""

from voltine.readers.layouts.provider import Provider

LAYOUT = Provider(
    name="iNaturalist",
    table="records",
    signatures=("observedon qualitygrade", "observedon scientificname iconictaxonname"),
    columns={
        "species": ("taxonspeciesname", "scientificname"),
        "scientific_name": (),
        "date": ("observedon",),
        "uncertainty": ("publicpositionalaccuracy", "positionalaccuracy"),
        "captive": ("captivecultivated",),
        "verification": ("qualitygrade",),
        "recorder": ("userid", "userlogin"),
    },
)

"""GBIF's simple download and archive. `species` has no authorship, and is blank above species rank."""

from voltine.readers.layouts.provider import Provider

LAYOUT = Provider(
    name="GBIF",
    table="records",
    signatures=("gbifid",),
    columns={
        "species": ("species", "scientificname"),
        "scientific_name": (),
        "source": ("datasetkey", "datasetname"),
        "protocol": ("samplingprotocol",),
        "group": ("class",),
    },
)

"""iRecord's standard download."""

from voltine.readers.layouts.provider import Provider

LAYOUT = Provider(
    name="iRecord",
    table="records",
    signatures=("taxon outputmapref datetype",),
    columns={"species": ("taxon",), "count": ("countofsexorstage",)},
)

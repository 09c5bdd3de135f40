"""The European Butterfly Monitoring Scheme's counts, which come with tables of visits and sites."""

from voltine.readers.layouts.provider import Provider

LAYOUT = Provider(
    name="eBMS",
    table="counts",
    signatures=("visitid transectid speciesname",),
    columns={"site": ("transectid",), "visit": ("visitid",), "species": ("speciesname",), "route": ()},
)

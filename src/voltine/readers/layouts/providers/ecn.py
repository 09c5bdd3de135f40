"""The UK Environmental Change Network's transects. A site may have several locations, and XX marks an empty section."""

from voltine.readers.layouts.provider import Provider

LAYOUT = Provider(
    name="ECN",
    table="counts",
    signatures=("sitecode lcode sdate fieldname value",),
    columns={"date": ("sdate",), "species": ("fieldname",), "count": ("value",), "route": ("lcode",)},
)

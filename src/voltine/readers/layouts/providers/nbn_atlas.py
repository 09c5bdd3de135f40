"""The NBN Atlas's download."""

from voltine.readers.layouts.provider import Provider

LAYOUT = Provider(
    name="NBN Atlas",
    table="records",
    signatures=("nbnatlasrecordid",),
    columns={"species": ("scientificname",), "gridref": ("osgr", "osgr1km"), "group": ("class",)},
)

"""iRecord's Simple download, which follows MapMate: a quantity of 0 is present, and −7 is absent."""

from voltine.readers.layouts.provider import Provider

LAYOUT = Provider(
    name="iRecord Simple",
    table="records",
    signatures=("taxon gridref quantity nonnumericquantity", "taxon gridref quantity recordkey vc"),
    columns={"species": ("taxon",), "count": ("quantity",), "verification": ("verificationstatus1",)},
    words={"count": {"absent": r"-7(\.0+)?", "present": ".*"}},
)

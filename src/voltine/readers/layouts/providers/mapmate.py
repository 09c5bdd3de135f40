"""MapMate.

A quantity of 0 is present, −7 is absent, and other negatives are cover classes. Status is not verification.
"""

from voltine.readers.layouts.provider import Provider

LAYOUT = Provider(
    name="MapMate",
    table="records",
    signatures=(
        "taxon gridref quantity vc",
        "taxon gridref quantity vicecounty",
        "taxon gridref quantity method stage",
    ),
    columns={"species": ("taxon",), "count": ("quantity",), "verification": ()},
    words={"count": {"absent": r"-7(\.0+)?", "present": ".*"}},
)

"""BeeWalk, with a row for each section and flower. Castes are columns, and their total is the count."""

from voltine.readers.layouts.provider import Provider

LAYOUT = Provider(
    name="BeeWalk",
    table="counts",
    signatures=("totalcount queens workers", "totalcount sitename latin"),
    columns={
        "site": ("sitename", "site"),
        "date": ("startdate", "date"),
        "species": ("latin", "species"),
        "count": ("totalcount",),
    },
)

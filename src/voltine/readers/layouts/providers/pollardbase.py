"""PollardBase. A site may have several routes, and the columns A to E are a route's sections."""

from voltine.readers.layouts.provider import Provider

LAYOUT = Provider(
    name="PollardBase",
    table="counts",
    signatures=("route total taxonasreported", "route total wasthesurveycompleted"),
    columns={
        "route": ("route",),
        "species": ("species",),
        "count": ("total",),
        "visit": ("starttime",),
        "completed": ("wasthesurveycompleted",),
    },
)

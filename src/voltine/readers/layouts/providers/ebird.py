"""eBird's Basic Dataset, and its file of sampling events.

`SCIENTIFIC NAME` is already the species of a subspecies group, form or intergrade. A count of X is a presence.
"""

from dataclasses import replace

from voltine.readers.layouts.provider import Provider

CHECKLISTS = Provider(
    name="eBird",
    table="checklists",
    signatures=("samplingeventidentifier allspeciesreported",),
    columns={
        "date": ("observationdate",),
        "locality": (),
        "visit": ("samplingeventidentifier",),
        "time": (),
        "shared": ("groupidentifier",),
        "complete": ("allspeciesreported",),
        "recorder": ("observerid",),
        "duration": ("durationminutes",),
        "distance": ("effortdistancekm",),
        "protocol": ("observationtype", "protocoltype", "protocolname"),
        "observers": ("numberobservers",),
    },
    labels_visits=True,
    group="birds",
    protocols={"^eBird - | Count$": "", "^Casual Observation$": "Incidental"},
)

LAYOUT = replace(
    CHECKLISTS,
    table="records",
    columns=CHECKLISTS.columns
    | {
        "species": ("scientificname",),
        "scientific_name": (),
        "rank": ("category",),
        "count": ("observationcount",),
        "presence": ("speciesobserved",),
        "verification": ("approved",),
        "captive": ("exoticcode",),
    },
    words={
        "rank": {"higher": "spuh|slash|hybrid", "species": ".*"},
        "verification": {"accepted": "1|true", "rejected": "0|false"},
        "captive": {"captive": "x", "wild": ".*"},
    },
)

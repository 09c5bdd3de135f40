"""Observation.org and its national sites. The header is English, and the words follow the account's language."""

from voltine.readers.layouts.provider import Provider

LAYOUT = Provider(
    name="Observation.org",
    table="records",
    signatures=("speciestype validationstatus", "iscertain isescape"),
    columns={
        "species": ("scientificname",),
        "count": ("number",),
        "uncertainty": ("accuracy",),
        "verification": ("validationstatus",),
        "captive": ("isescape",),
    },
    words={
        "verification": {
            "accepted": "[jap]",
            "rejected": "n",
            "unconfirmed": "[oui]|cannot be validated.*|niet te beoordelen|in behandeling",
        }
    },
)

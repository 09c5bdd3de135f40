"""Artportalen and the Swedish Species Observation System, with Swedish headers."""

from voltine.readers.layouts.provider import Provider

LAYOUT = Provider(
    name="Artportalen",
    table="records",
    signatures=("vetenskapligtnamn startdatum",),
    columns={
        "species": ("vetenskapligtnamn",),
        "date": ("startdatum",),
        "end_date": ("slutdatum",),
        "easting": ("ostkoordinat", "ost"),
        "northing": ("nordkoordinat", "nord"),
        "latitude": ("latitud",),
        "longitude": ("longitud",),
        "uncertainty": ("koordinatnoggrannhetm", "noggrannhet"),
        "presence": ("fyndstatus", "påträffad"),
        "absence": ("ejåterfunnen",),
        "count": ("antalindivider", "antal"),
        "verification": ("valideringsstatus",),
        "life_stage": ("ålderstadium", "stadium"),
        "recorder": ("observatörer", "observatör", "rapportör"),
        "time": ("starttid",),
        "group": ("artgrupp", "organismgrupp"),
    },
    words={
        "verification": {
            "unconfirmed": "dialog.*|dokumentation.*|rapporterad av expert|behöver inte.*|ej (möjlig|granskad).*"
        }
    },
)

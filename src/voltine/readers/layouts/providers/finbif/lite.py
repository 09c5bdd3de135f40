"""FinBIF's simple download, whose user chooses the columns. Its labels are in English, Finnish or Swedish."""

from itertools import product

from voltine.readers.layouts.provider import Provider
from voltine.readers.layouts.providers.finbif.words import WORDS

_NAMES = ("scientificname tieteellinennimi vetenskapligtnamn", "species laji art")
_TIME = "time aika tid"
_RELIABILITY = (
    "observationreliability reliabilityoftheobservation havainnonluotettavuus tillförlitlighet "
    "observationenstillförlitlighet tillförlitlighetenavobservationen"
)
_SUBMISSION = "submissionidentifier havaintoeräntunniste observationspartietsid observationspartietsidentifierare"
_ITS_OWN = f"wgs84n etrstm35finn {_RELIABILITY} {_SUBMISSION}"

LAYOUT = Provider(
    name="FinBIF",
    table="records",
    signatures=tuple(map(" ".join, product(" ".join(_NAMES).split(), _TIME.split(), _ITS_OWN.split()))),
    unless="date eventdate datum päivämäärä pvm day",
    columns={
        "species": _NAMES,
        "scientific_name": (),
        "date": (_TIME,),
        "latitude": ("wgs84n",),
        "longitude": ("wgs84e",),
        "northing": ("etrstm35finn",),
        "easting": ("etrstm35fine",),
        "locality": (),
        "precision": ("locationaccuracym paikantarkkuusm noggrannhetavplatsm",),
        "generalisation": ("coarseninglevel karkeistustaso sijainninkarkeistustaso diffuseringsgrad",),
        "verification": (_RELIABILITY,),
        "basis": ("recordtype havaintotapa metodförobservation",),
        "count": (
            "individualcountinterpreted yksilömäärätulkittu individsantaltolkad individsantaltolkas",
            "number määrä mängd",
        ),
        "life_stage": ("lifestage elinvaihe livsfas",),
        "source": ("collection aineisto dataset samling",),
        "recorder": ("observerscollectors havainnoijatkerääjät observatörersamlarer person",),
        "visit": (_SUBMISSION,),
    },
    prefixes={"species": ".*—[ \xa0]*"},
    words=WORDS,
    crs="EPSG:3067",
    has_scientific_names=True,
    expected=("precision",),
    advice="At laji.fi, add the columns WGS84 N, WGS84 E and Location accuracy (m), and download the table again.",
)

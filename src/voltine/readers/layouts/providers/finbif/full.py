"""FinBIF's full, citable download. Its accuracy is the side of the box round a place."""

from voltine.readers.layouts.provider import Provider
from voltine.readers.layouts.providers.finbif.words import WORDS

LAYOUT = Provider(
    name="FinBIF",
    table="records",
    signatures=("taxonscientificname gatheringdatebegin", "unitunitid gatheringdatebegin"),
    member="rows_hbf*.tsv",
    columns={
        "species": ("taxonscientificname", "unittaxonverbatim"),
        "rank": ("taxontaxonrank",),
        "group": ("taxonclass",),
        "date": ("gatheringdatebegin",),
        "end_date": ("gatheringdateend",),
        "latitude": ("gatheringconversionswgs84centerpointlatn",),
        "longitude": ("gatheringconversionswgs84centerpointlone",),
        "northing": ("gatheringconversionsetrstm35fincenterpointlatn",),
        "easting": ("gatheringconversionsetrstm35fincenterpointlone",),
        "precision": ("gatheringinterpretationscoordinateaccuracy",),
        "generalisation": ("documentdatasecurelevel",),
        "verification": ("unitinterpretationsrecordquality", "unitqualitytaxonreliability"),
        "issue": ("~(unit|gathering|document)quality(time|location)?issueissue",),
        "basis": ("unitdetailedrecordbasis", "unitrecordbasis"),
        "captive": ("unitwild",),
        "count": ("unitinterpretationsindividualcount", "unitabundance"),
        "life_stage": ("unitlifestage",),
        "source": ("documentcollectionname", "documentcollectionid"),
        "recorder": ("gatheringteammembers",),
        "visit": ("documentdocumentid",),
    },
    pooled=("issue",),
    words=WORDS,
    crs="EPSG:3067",
    has_scientific_names=True,
)

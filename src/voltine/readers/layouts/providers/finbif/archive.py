"""FinBIF's full download as a Darwin Core archive, whose accuracy and quality issues are terms of its own."""

from voltine.readers.layouts.provider import Provider
from voltine.readers.layouts.providers.finbif.words import WORDS

LAYOUT = Provider(
    name="FinBIF",
    table="records",
    signatures=("occurrenceid gridcellykj", "occurrenceid datasetcurationlevel"),
    columns={
        "group": ("class",),
        "precision": ("coordinateaccuracyclass coordinateaccuracy coordinateaccuracym",),
        "withheld": (),
        "issue": ("qualityissues",),
        "captive": ("qualitycontrol qualitycontroltags",),
        "count": ("individualcount interpretedindividualcountmin",),
        "source": ("datasetname", "datasetid"),
        "recorder": ("recordedby recordedbycollector",),
        "visit": ("parenteventid specimenidparenteventid",),
    },
    words=WORDS,
    has_scientific_names=True,
)

"""A report from Recorder 6, whose users choose the columns."""

from voltine.readers.layouts.provider import Provider

LAYOUT = Provider(
    name="Recorder 6",
    table="records",
    signatures=("sampledate samplespatialreference",),
    columns={
        "species": ("recommendedtaxonname", "taxonname", "taxonlatinname"),
        "date": ("sampledate",),
        "gridref": ("samplespatialreference",),
        "count": ("obsabundances obsabundanceslc",),
        "absence": ("zeroabundance obszeroabundance",),
        "verification": ("verified obsverified",),
        "source": ("surveyname",),
        "recorder": ("samplerecorders", "samplerecorder", "recorders", "recorder"),
    },
    words={"count": {"absent": r"(0+( [^;]*)?(; *|$))+"}, "verification": {"rejected": "failed.*"}},
)

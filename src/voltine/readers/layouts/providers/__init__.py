"""One declaration per provider. The first whose signature fits a header is taken."""

from voltine.readers.layouts.providers import (
    artportalen,
    beewalk,
    ebird,
    ebms,
    ecn,
    gbif,
    inaturalist,
    irecord,
    irecord_simple,
    mapmate,
    nbn_atlas,
    observation_org,
    pollardbase,
    recorder6,
)
from voltine.readers.layouts.providers.finbif import archive, full, lite

PROVIDERS = (
    irecord.LAYOUT,
    irecord_simple.LAYOUT,
    mapmate.LAYOUT,
    recorder6.LAYOUT,
    inaturalist.LAYOUT,
    observation_org.LAYOUT,
    artportalen.LAYOUT,
    nbn_atlas.LAYOUT,
    gbif.LAYOUT,
    full.LAYOUT,
    archive.LAYOUT,
    lite.LAYOUT,
    ebird.LAYOUT,
    ebird.CHECKLISTS,
    ebms.LAYOUT,
    ecn.LAYOUT,
    beewalk.LAYOUT,
    pollardbase.LAYOUT,
)

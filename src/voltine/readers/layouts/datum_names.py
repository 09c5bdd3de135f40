"""The coordinate systems that the text of a `geodeticDatum` may name."""

import functools
import re
import unicodedata

from pyproj import CRS
from pyproj.crs import Datum
from pyproj.database import query_crs_info
from pyproj.enums import PJType
from pyproj.exceptions import CRSError

from voltine.readers.layouts.spelling import is_word
from voltine.readers.layouts.words import UNSTATED

WGS84 = "EPSG:4326"

REPROJECTED = (
    "gbifid species",
    "gbifid issue",
    "gbifid issues",
    "taxonkey datasetkey",
    "lastinterpreted",
    "hasgeospatialissues",
    "dataresourceuid",
    "nbnatlasrecordid",
    "latitudeoriginal",
)
"""The columns that mark a download whose degrees GBIF or a Living Atlas has already converted to WGS 84.

GBIF's verbatim table has a `gbifID` and none of the rest, and its degrees are as they were published.
"""

_UNKNOWN = (
    rf"{UNSTATED}|nan|n/k|unk|not (given|available|applicable|provided|stated)|none indicated|no (data|disponible)"
    r"|descon[oh]e?cido|inconnu|unbekannt|ukjent|gps|google( earth| maps?)?|geolocate|(decimal )?degrees|lat long?"
)
_ALIASES = {
    WGS84: "wgs84 wsg84 gsw84 gws84 wgs crs84 worldsystem84",
    "EPSG:4258": "euref89 eureffin",
    "EPSG:3067": "etrstm35fin",
    "EPSG:4277": "ordnancesurvey36 ordnancesurveygreatbritain",
    "EPSG:4230": "europe50 european",
    "EPSG:4299": "ireland65",
    "EPSG:4300": "irish75",
    "EPSG:27700": "osgb bng britishnationalgrid",
    "EPSG:29903": "irishgrid osi",
}
"""Names in use that the EPSG register lacks, as `_words` spells them."""
_ALIASED = {name: crs for crs, names in _ALIASES.items() for name in names.split()}

_CODE = re.compile(r"(?:^|e(?:ps|sp|s)g.*?(?<![0-9]))([0-9]{4,5})(?:(?<=[0-9])\.0)?(?![0-9])", re.IGNORECASE)
_PROJECTION = re.compile(r"utm|grid|gauss|mercator|lambert", re.IGNORECASE)
_FILLERS = {"d", "gcs", "datum", "of", "geodetic", "ensemble"}
_LONGEST_NAME = 6


@functools.lru_cache(maxsize=1024)
def named_systems(text: str) -> tuple[str, ...] | None:
    """Return each CRS that a text names, which is none if it says that it does not know. None is for other text.

    >>> named_systems("OSGB 1936"), named_systems("urn:ogc:def:crs:EPSG::4230"), named_systems("not recorded")
    (('EPSG:4277',), ('EPSG:4230',), ())
    """
    if is_word(_UNKNOWN, text):
        return ()
    words = _words(text)
    if "".join(words) in _ALIASED:
        return (_ALIASED["".join(words)],)
    found = {*_by_codes(text), *_by_names(words)}
    if found and _PROJECTION.search(text):
        found.add(WGS84)  # degrees that were converted from a grid may have left its datum
    return tuple(sorted(found)) or None


def _by_codes(text: str) -> list[str]:
    """Return the CRS of each EPSG code, which stands alone or follows the register's name, as in a URI."""
    is_bare = re.fullmatch(r"[0-9.]+", text)
    codes = [found[1] for found in _CODE.finditer(text) if is_bare or found.start(1) > 0]
    return [crs for code in codes if (crs := _of_code(int(code)))]


def _of_code(code: int) -> str | None:
    """Return the horizontal CRS that has this code, or whose datum has."""
    try:
        crs = CRS.from_epsg(code)
    except CRSError:
        try:
            return _register().get("".join(_words(Datum.from_epsg(code).name)))
        except CRSError:
            return None
    horizontal = crs.sub_crs_list[0] if crs.is_compound else crs.to_2d()
    found = horizontal.to_epsg() if horizontal.is_geographic or horizontal.is_projected else None
    return f"EPSG:{found}" if found else None


def _by_names(words: list[str]) -> list[str]:
    """Return the CRS that all the words name, or else those of the names among them that end in a year.

    A name with no year, such as Cape or Tokyo, could be a place within a longer text.
    """
    if whole := _of_name("".join(words)):
        return [whole]
    ends = [end for end, word in enumerate(words, 1) if word.isdecimal()]
    found = []
    for end in ends:
        names = ("".join(words[start:end]) for start in range(max(end - _LONGEST_NAME, 0), end - 1))
        if longest := next(filter(None, map(_of_name, names)), None):
            found.append(longest)
    return found


def _of_name(name: str) -> str | None:
    return _ALIASED.get(name) or _register().get(name)


@functools.cache
def _register() -> dict[str, str]:
    """Return the EPSG register's systems of degrees, under their own names and those of their datums."""
    entries = sorted(query_crs_info("EPSG", PJType.GEOGRAPHIC_2D_CRS), key=lambda entry: int(entry.code))
    systems: dict[str, str] = {}
    for entry in entries:
        systems.setdefault("".join(_words(entry.name)), f"EPSG:{entry.code}")
    for entry in entries:
        datum = CRS.from_epsg(entry.code).datum
        if datum is not None:
            systems.setdefault("".join(_words(datum.name)), f"EPSG:{entry.code}")
    return systems


def _words(text: str) -> list[str]:
    """Return the words and numbers that tell names apart. `NAD 1927` and `NAD27` have the same ones."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    words = re.findall(r"[a-z]+|[0-9]+", plain)
    return [re.sub(r"^19(?=[0-9]{2}$)", "", word) for word in words if word not in _FILLERS]

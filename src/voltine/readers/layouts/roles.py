"""The column names that stand for each role.

A role has tiers of names, best first. The best tier found in a header decides, and two of its names side by side
are ambiguous. Names are compared in lower case, without spaces or punctuation.
"""

Vocabulary = dict[str, tuple[str, ...]]

SPECIES: Vocabulary = {
    "species": (
        "species",
        "speciesname",
        "scientificname taxon taxonname latinname binomial",
        "recommendedtaxonname preferredtaxon acceptedname sciname",
        "commonname vernacularname englishname",
        "speciescode speciesid sp spp",
    )
}

DATE: Vocabulary = {
    "date": (
        "eventdate",
        "date visitdate recorddate sampledate surveydate observationdate obsdate observedon daterecorded datetime",
        "startdate datefrom datestart",
        "dateinterpreted",
    ),
    "year": ("year yr yyyy", "startdateyear"),
    "month": ("month mm", "startdatemonth"),
    "day": ("day dd", "startdateday"),
}

LOCATION: Vocabulary = {
    "gridref": (
        "outputmapref",
        "gridref gridreference osgr osgridref osgridreference ngr mapref spatialreference spatialref sref",
        "originalmapref enteredsref",
        "gridsquare monad osgr1km",
    ),
    "easting": ("easting eastings eastingm", "east", "x xcoord xcoordinate"),
    "northing": ("northing northings northingm", "north", "y ycoord ycoordinate"),
    "latitude": ("latitude lat decimallatitude latitudewgs84", "latcentroid", "latstartpoint"),
    "longitude": ("longitude lon long lng decimallongitude longitudewgs84", "loncentroid", "lonstartpoint"),
}

_SITE: Vocabulary = {
    "site": (
        "site siteid siteno sitenumber sitecode",
        "transect transectid transectno transectnumber transectcode",
        "sitename transectname",
    )
}
_SECTION: Vocabulary = {"section": ("section sectionid sectionno sectionnumber sectioncode", "sectionname")}
_COUNT: Vocabulary = {"count": ("count counts", "individualcount abundance", "number total quantity")}
_VISIT: Vocabulary = {"visit": ("visit visitid visitno visitnumber",)}
_WEEK: Vocabulary = {"week": ("week weekno weeknumber weeknum wk occasion",)}

RECORDS: Vocabulary = {
    **SPECIES,
    **DATE,
    "end_date": ("enddate dateto dateend",),
    "date_type": ("datetype",),
    **LOCATION,
    "precision": ("precision precisionm",),
    "uncertainty": ("coordinateuncertaintyinmeters coordinateuncertaintym coordinateuncertainty", "uncertainty"),
    "rank": ("taxonrank", "rank"),
    "presence": ("occurrencestatus", "presence present detected"),
    "absence": ("zeroabundance", "absence absent"),
    "count": ("individualcount", "count countofsexorstage", "abundance", "organismquantity quantity"),
    "verification": (
        "identificationverificationstatus verificationstatus1 verificationstatus",
        "verification recordstatus",
        "status",
    ),
    "life_stage": ("lifestage", "stage"),
}
VISITS: Vocabulary = {**_SITE, **DATE, **_WEEK, **_VISIT, **_SECTION, "completed": ("completed",)}
COUNTS: Vocabulary = {**VISITS, **SPECIES, **_COUNT, **LOCATION}
TOTALS: Vocabulary = {**_SITE, "year": DATE["year"], **SPECIES, **_COUNT, **_SECTION, **LOCATION}
SITES: Vocabulary = {**_SITE, **_SECTION, **LOCATION, "srid": ("srid sridforallcoordinates epsg",)}
REPEATED_COUNTS: Vocabulary = {**SPECIES, **_SITE, **_COUNT, "visit": (*_VISIT["visit"], "occasion replicate survey")}
STATIONS: Vocabulary = {
    "station": ("station stationid", "stationname", "site name"),
    **LOCATION,
    "elevation": ("elevation elevationm elev altitude altitudem alt height",),
    **DATE,
}

ALTERNATIVES = (
    ({"gridref"}, {"easting", "northing"}, {"latitude", "longitude"}),
    ({"date"}, {"week"}, {"month", "day"}),
)
"""Ways of saying the same thing. Once the config names one, the others are not guessed."""

"""The column names that stand for each role.

A role has tiers of names, best first. The best tier found in a header decides, and two of its names side by side
are ambiguous. A tier that starts with `~` is a pattern. Names are compared in lower case, without spaces or
punctuation.
"""

Vocabulary = dict[str, tuple[str, ...]]


def _each(names: str) -> tuple[str, ...]:
    """Give each name a tier of its own, so that the first to be found is taken."""
    return tuple(names.split())


SPECIES: Vocabulary = {
    "species": (
        "species",
        "speciesname",
        "scientificname taxon taxonname latinname binomial latin",
        "recommendedtaxonname preferredtaxon acceptedname sciname",
        "commonname vernacularname englishname",
        "speciescode speciesid sp spp",
    ),
    "scientific_name": ("scientificname latinname binomial latin sciname", "taxonname taxon"),
}

CLERICAL = (
    "enter|entry|input|edit|modif|creat|updat|upload|import|export|submit|verifi|identif|determin|^det|check|embargo"
    "|validat(ion|ed)|load|publi[sc]|added|last|georef|candidate|mandate|geodetic|^iddate|^date(of)?(id|det)$|submiss"
    "|receiv|receipt|accession|acqui|catalog|digiti|review|revis|approv|confirm|amend|change|process|index|harvest"
    "|crawl|ingest|insert|sync|saved|availab|issued|expir|annotat|sequenc|extract|loan|saisie|détermin|créat"
)
"""What marks a date as one in the life of the row, and not of the sighting."""

_FIELDWORK = "(gathering|event|observation|collection|survey|sampling|sample|visit)"

DATE: Vocabulary = {
    "date": (
        "eventdate",
        "date visitdate recorddate sampledate surveydate observationdate obsdate observedon daterecorded datetime",
        "startdate datefrom datestart",
        f"~{_FIELDWORK}?(date(begin|start|from)|(begin|start)date)",
        "dateinterpreted",
        f"~(?!.*({CLERICAL}|enddate|dateend|(?<!^da)to$|type|year|month|week|day$|julian|ordinal|time$))"
        "(date.+|.+date|(bezoek)?datum|dato|fecha)",
    ),
    "year": ("year yr yyyy", "startdateyear"),
    "month": ("month mm", "startdatemonth"),
    "day": ("day dd", "startdateday"),
    "day_of_year": ("doy dayofyear yday yearday jday julianday juliandate ordinalday ordinaldate startdayofyear",),
}

_DAYS_OF_YEAR: Vocabulary = {
    "start_day_of_year": ("startdayofyear", "startdoy"),
    "end_day_of_year": ("enddayofyear", "enddoy"),
}
"""The ends of a range. In a file that has no date, the start is the `day_of_year`."""

LOCATION: Vocabulary = {
    "gridref": (
        "outputmapref",
        "gridref gridreference osgr osgridref osgridreference ngr mapref spatialreference spatialref sref",
        "originalmapref enteredsref",
        "gridsquare monad osgr1km",
    ),
    "easting": ("easting eastings eastingm", "east", "x xcoord xcoordinate"),
    "northing": ("northing northings northingm", "north", "y ycoord ycoordinate"),
    "latitude": ("latitude lat decimallatitude latitudewgs84", "latcentroid", "latstartpoint", "transectlat sitelat"),
    "longitude": (
        "longitude lon long lng decimallongitude longitudewgs84",
        "loncentroid",
        "lonstartpoint",
        "transectlon sitelon",
    ),
}

_DATUM: Vocabulary = {"geodetic_datum": ("geodeticdatum", "horizontaldatum mapdatum coordinatedatum")}
_BASIS: Vocabulary = {"basis": ("basisofrecord", "recordbasis")}

_SITE: Vocabulary = {
    "site": (
        "site siteid siteno sitenumber sitecode",
        "transect transectid transectno transectnumber transectcode",
        "sitename transectname",
        "locationid",
        "route routeid routeno routenumber routecode",
        "location",
    )
}
_ROUTE: Vocabulary = {
    "route": (
        "route routeid routeno routenumber routecode lcode",
        "transect transectid transectno transectnumber transectcode",
        "routename",
    )
}
_SECTION: Vocabulary = {"section": ("section sectionid sectionno sectionnumber sectioncode", "sectionname sitesection")}
_COUNT: Vocabulary = {
    "count": (
        "count counts",
        "individualcount abundance",
        "number total quantity",
        "totalcount organismquantity",
        "~(number|no|n)(of)?(caught|seen|counted|observed|individuals)",
    )
}
_VISIT: Vocabulary = {"visit": ("visit visitid visitno visitnumber", "eventid")}
_WEEK: Vocabulary = {"week": ("week weekno weeknumber weeknum wk occasion", "isoweek calendarweek weekofyear")}

LISTS: Vocabulary = {
    "source": _each(
        "source datasource datasetname dataset sourcename recordsource scheme schemename recordingscheme datasetid"
    ),
    "recorder": _each(
        "recorder recorders recordername recordernames recordedby observer observername observernames recorderid "
        "observerid userlogin username userid surveyor collector"
    ),
    "visit": _each(
        "visitid checklistid eventid listid visit visitno visitnumber replicate surveyid sampleid checklist"
    ),
    "time": _each("starttime timestarted timestart eventtime time"),
    "shared": (),
    "complete": _each("allspeciesreported completelist completechecklist listcomplete iscomplete complete fulllist"),
    "duration": _each("durationminutes durationmins durationmin effortminutes durationhours durationhrs efforthours"),
    "distance": _each("effortdistancekm distancekm distancetravelledkm distancetraveledkm routelengthkm routelengthm"),
    "protocol": _each("protocol samplingprotocol protocolname protocoltype samplemethod surveymethod samplingmethod"),
    "observers": _each("numberobservers numberofobservers nobservers numobservers partysize"),
}
"""What describes the list that a record is on, or a visit in a table of them."""

_GROUP: Vocabulary = {
    "group": _each("taxongroup speciesgroup taxonomicgroup informalgroup organismgroup iconictaxonname group")
}

SCOPE: Vocabulary = {
    "target": _each("targettaxonomicscope targetspecies targettaxon targettaxa focalspecies"),
    "excluded": ("excludedtaxonomicscope",),
    "fully_reported": ("istaxonomicscopefullyreported",),
    "completeness": ("taxoncompletenessreported",),
}
"""Which species a visit looked for, as the Humboldt extension of Darwin Core says it."""

CLASSIFICATION = frozenset(
    _each("kingdom phylum class order suborder superfamily family subfamily tribe subtribe genus higherclassification")
)
"""The columns that name a species' higher taxa."""

_COARSE: Vocabulary = {
    "period": _each("period timeperiod dateclass dateband yearrange years recordingperiod surveyperiod decade"),
    "start_year": _each("startyear firstyear yearfrom fromyear yearstart minyear"),
    "end_year": _each("endyear lastyear yearto toyear yearend maxyear enddateyear"),
    "square": _each("tetrad hectad square square10km 10kmsquare 10km osgr10km gridref10km"),
}
"""How an old atlas says when and where. These are used only where there is nothing finer."""

OPTIONAL = frozenset({*LISTS, *_GROUP, *_COARSE})
"""Roles that records can do without, so that two columns of one name do not stop the run."""

RECORDS: Vocabulary = {
    **SPECIES,
    **DATE,
    **_DAYS_OF_YEAR,
    "end_date": ("enddate dateto dateend", "todate", f"~{_FIELDWORK}(date(end|to)|enddate)"),
    "date_type": ("datetype",),
    **LOCATION,
    **_DATUM,
    "precision": ("precision precisionm", "resolution gridsize gridresolution squaresize spatialresolution"),
    "uncertainty": (
        "coordinateuncertaintyinmeters coordinateuncertaintym coordinateuncertainty",
        "uncertainty",
        "publicpositionalaccuracy",
        "positionalaccuracy accuracy accuracym",
    ),
    "degree_precision": ("coordinateprecision",),
    "generalisation": ("datageneralizations",),
    "withheld": ("informationwithheld",),
    "obscured": ("coordinatesobscured",),
    "geoprivacy": ("geoprivacy",),
    "taxon_geoprivacy": ("taxongeoprivacy",),
    "locality": ("location", "locality"),
    "captive": ("captivecultivated captive", "degreeofestablishment"),
    **_BASIS,
    "rank": ("taxonrank", "rank"),
    "issue": (),
    "presence": ("occurrencestatus", "presence present detected", "presenceabsence presentabsent presabs"),
    "absence": ("zeroabundance", "absence absent"),
    "count": ("individualcount", "count countofsexorstage", "abundance", "organismquantity quantity"),
    "verification": (
        "identificationverificationstatus verificationstatus1 verificationstatus",
        "verification recordstatus",
        "validationstatus qualitygrade",
        "status",
    ),
    "life_stage": ("lifestage", "stage"),
    **LISTS,
    **_GROUP,
    **SCOPE,
    **_COARSE,
}
_OF_SIGHTINGS = {
    *SPECIES,
    *_GROUP,
    *_COARSE,
    *_BASIS,
    "captive",
    "issue",
    "rank",
    "presence",
    "absence",
    "count",
    "verification",
    "life_stage",
}
CHECKLISTS: Vocabulary = {role: tiers for role, tiers in RECORDS.items() if role not in _OF_SIGHTINGS}
CHECKLISTS["complete"] += ("completed",)
MAKERS: Vocabulary = {
    "method": _each(
        "method surveymethod countmethod samplingmethod samplemethod censusmethod monitoringmethod fieldmethod "
        "methodname methodcode methodid protocol samplingprotocol surveyprotocol protocolname protocolnames "
        "protocoltype protocolcode protocolid surveytype methode metod metode metodo"
    ),
    "observer": _each(
        "observerid recorderid observercode recordercode observerno recorderno observernumber observer "
        "recorder observername recordername recorders observernames recordernames recordedby samplingperformedby "
        "countedby walkedby surveyedby surveyorid surveyor walkerid walker volunteerid volunteer counterid userid "
        "userlogin username waarnemer beobachter observateur"
    ),
}
"""How and by whom a count was made."""

LENIENT = frozenset(MAKERS)
"""Roles that counts can do without, so that two columns of one name do not stop the run."""

OTHER_MONTHS = _each("monthno monthnumber monthnum monthname yearmonth monthyear yyyymm surveymonth countmonth")
"""Names for the month of monthly counts. Beside a date or a week, these columns are covariates."""

_SCOPE_OF_COUNTS: Vocabulary = SCOPE | {
    "target": (*SCOPE["target"], *_each("speciessurveyed surveyedspecies target")),
    "fully_reported": (*SCOPE["fully_reported"], *_each("allspeciesreported completelist completechecklist")),
}

VISITS: Vocabulary = {
    **_SITE,
    **_ROUTE,
    **DATE,
    **_DAYS_OF_YEAR,
    "month": (*DATE["month"], *OTHER_MONTHS),
    **_WEEK,
    **_VISIT,
    **_SECTION,
    "completed": ("completed",),
    **MAKERS,
    **_SCOPE_OF_COUNTS,
}
_FILTERS: Vocabulary = {
    "life_stage": RECORDS["life_stage"],
    "presence": ("occurrencestatus",),
    "verification": RECORDS["verification"][:2],
    **_BASIS,
}
_QUANTITY: Vocabulary = {"quantity": ("organismquantity",), "quantity_type": ("organismquantitytype",)}
COUNTS: Vocabulary = {**VISITS, **SPECIES, **_COUNT, **_QUANTITY, **_FILTERS, **LOCATION, **_DATUM}
TOTALS: Vocabulary = {
    **_SITE,
    **_ROUTE,
    **_FILTERS,
    "year": DATE["year"],
    **SPECIES,
    **_COUNT,
    **_QUANTITY,
    **_SECTION,
    **LOCATION,
    **_DATUM,
    **MAKERS,
}
SITES: Vocabulary = {
    **_SITE,
    **_ROUTE,
    **_SECTION,
    **LOCATION,
    **_DATUM,
    "srid": ("srid sridforallcoordinates epsg",),
    "site_name": _each("transectname sitename locationname"),
}
REPEATED_COUNTS: Vocabulary = {**SPECIES, **_SITE, **_COUNT, "visit": (*_VISIT["visit"], "occasion replicate survey")}
STATIONS: Vocabulary = {
    "station": ("station stationid", "stationname", "site name"),
    **LOCATION,
    "elevation": ("elevation elevationm elev altitude altitudem alt height",),
    **DATE,
}

ALTERNATIVES = (
    ({"gridref"}, {"easting", "northing"}, {"latitude", "longitude"}),
    ({"date"}, {"week"}, {"month", "day"}, {"day_of_year"}),
    ({"species"}, {"scientific_name"}),
)
"""Ways of saying the same thing. Once the config names one, the others are not guessed."""

ALSO_COVARIATES = {"route", "day_of_year", "life_stage", "method", "target", *_DAYS_OF_YEAR, *_DATUM, *_BASIS}
"""Roles whose columns a formula may still read."""

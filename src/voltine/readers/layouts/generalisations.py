"""What the text of `dataGeneralizations` or `informationWithheld` says was done to a record's place and date."""

import re
from dataclasses import dataclass
from enum import IntEnum

from voltine.assessment.red_list.records import METRES_PER_DEGREE, RADIUS_PER_SIDE
from voltine.readers.layouts.spelling import is_word
from voltine.readers.layouts.words import NO, UNSTATED, YES

_UNCHANGED = (
    rf"{UNSTATED}|{NO}|nan|(mx secure level )?none|open|exact|original|full (resolution|precision)|not applicable"
    r"|(no|not|un) (data )?(generali[sz]\w+|blurred|obscured|coarsen\w+|restricted|withheld)"
    r"|ei karkeistettu|inte skyddad"
)
_HIDDEN = (
    r"(mx secure level )?(highest|no show)|fully hidden|täyssalaus|helt dold"
    r"|(not shown at all|ei näytetä ollenkaan|visas inte alls).*"
)

_METRES = {
    r"km|kms|kilomet\w+|quil[oô]metros?": 1000.0,
    r"m|met(?:re|er)s?|m[eè]tres?|metros?|metri\w*": 1.0,
    r"miles?": 1609.344,
    r"°|(?:decimal )?deg(?:rees?|rés?|s)?|grados?|graus?|grad": METRES_PER_DEGREE,
    r"arc ?min(?:ute)?s?|minutes? (?:of arc|grid|squares?|cells?)": METRES_PER_DEGREE / 60,
}
_NUMBER = r"[0-9]{1,3}(?:[, ][0-9]{3}){1,2}(?![0-9])|[0-9]{0,9}[.,]?[0-9]{1,9}"
_DISTANCE = re.compile(rf"({_NUMBER})[ -]?({'|'.join(_METRES)})(?:2|²|x|ruta|rute|hok)?(?![^\W\d_]| transect| route)")
_DECIMALS = re.compile(r"\b([0-9]) (?:decimals?\b(?! deg)|d\.?p\b)")
_IN_FIGURES = {
    r"(?:^|secure ?level ?)km[ -]?([0-9]+)\b": r" \1 km",
    r"\b(?:half|1/2)[ -](?:of )?(?:an? )?(?=deg|k|mile)": "0.5 ",
    r"\b(?:quarter|1/4)[ -](?:of )?(?:an? )?(?=deg|k|mile)": "0.25 ",
    r"\b(?:one[ -])?tenth (?:of )?(?:an? )?": "0.1 ",
    r"\b(?:nearest|whole|one|a)[ -](?=deg|km|kilomet|mile|decimal place|decimal$|arc ?min)": "1 ",
    r"\btwo[ -]": "2 ",
    r"\bthree[ -]": "3 ",
    r"\bfour[ -]": "4 ",
    r"\bfive[ -]": "5 ",
    r"\bten[ -]": "10 ",
    r"\bmonads?\b": "1 km",
    r"\btetrads?\b": "2 km",
    r"\bhectads?\b": "10 km",
}

_CLAUSE_END = re.compile(r"[|;]|\. ")
_PLACE = re.compile(
    r"co-?ord|koordin|locat|localit|locali[sz]a|lokal|position|latitude|longitude|georef|spatial|geograph|\bgrid"
    r"|\bgps\b|\bsites?\b|\bplace\b|centroid|square|\butm|count(?:y|ies)\b|municipal"
)
_NAME_OF_PLACE = re.compile(r"\b(?:site|place|locality|location) (?=names?\b)")
_SENSITIVITY = re.compile(r"conservation|sensitiv|protect|threatened|endangered|private|resolution|precision")
_COORDINATES = re.compile(
    r"co-?ord|koordin|position|latitude|longitude|georef|(?:exact|precise|original|true) (?:loca|site|place)"
)
_BLURRING = re.compile(
    r"generali[sz]|obscur|blur|fuzz|coars|rounded|truncat|randomi[sz]|jitter|displaced|diffus|vervaag|karkeis|flout"
    r"|(?:reduced|lower\w*) (?:in )?(?:precision|resolution)|(?:precision|resolution) (?:\w+ )?reduced"
)
_OF_THE_RECORD = re.compile(
    rf"(?:(?:the|this|data|records?|points?|is|are|was|were|has|been) )*(?:{_BLURRING.pattern})"
)
"""The start of a clause that says of no particular thing that it is blurred, and so says it of the place."""
_CENTRE_OF_AREA = re.compile(r"(?=.*cent(?:roid|re|er)).*(?:grid|square|count(?:r?y|ies)|municipal|province|parish)")
_WITHHOLDING = re.compile(r"withh[eo]ld|hidden|removed|redacted|masked|suppressed|request|not (?:given|shown|provided)")
_ON_REQUEST = re.compile(r"\b(?:on|upon|by) request")
_FINE_METRES = 1000
"""A distance up to this may be that of something else, such as a height or the data that are withheld."""
_DENIAL = re.compile(
    r"\b(?:not|no|never) (?:been |data |\w+ (?:is|are|was|were) )?(?:generali[sz]|obscur|blur|coars|rounded)"
    r"|^[\w ]+[:=] ?(?:none|no|false)$"
)
_HEDGE = re.compile(r"\b(?:may (?:be|have)|might|some)\b")
_RADIUS = re.compile(r"uncertaint|radius")
_DATE = re.compile(r"\b(?:event ?)?dates?\b|\bdays?\b")
_LONGER_THAN_A_DAY = re.compile(r"\b(?:to|of|by|as)\b.*\b(?:week|month|season|year|decade)")
_OTHER_SUBJECT = re.compile(
    r"\b(?:names?|identit\w+|collectors?|observers?|recorde\w+|person\w*|dates?|times?|elevations?|altitudes?|depths?"
    r"|heights?|counts?|abundances?|numbers?|taxonom\w+|remarks?|comments?|notes?|habitats?|sex|stages?|images?)\b"
)


class Blurring(IntEnum):
    """What a text says of the place without giving a size. Of several clauses, the highest counts."""

    NONE = 0
    UNREAD = 1
    """It says something that is not known."""
    POSSIBLE = 2
    """It is about the place, but does not say that these coordinates were changed."""
    CERTAIN = 3


@dataclass(frozen=True, kw_only=True)
class Generalisation:
    """What one text says."""

    side: float = 0.0
    """The side in metres of the square to which the place is given, or 0 if no size is named."""
    blurring: Blurring = Blurring.NONE
    blurs_date: bool = False


def read_generalisation(text: str) -> Generalisation:
    """Read a code such as FinBIF's, or sentences.

    >>> read_generalisation("KM10").side, read_generalisation("Names withheld; rounded to 5x5km").side
    (10000.0, 5000.0)
    """
    if is_word(_UNCHANGED, text):
        return Generalisation()
    if is_word(_HIDDEN, text):
        return Generalisation(side=float("inf"))
    if is_word(YES, text):
        return Generalisation(blurring=Blurring.POSSIBLE)
    if re.fullmatch(r"[1-9][0-9]{2,6}(\.0)?", text):
        return Generalisation(side=float(text))
    plain = _NAME_OF_PLACE.sub("", text.lower().replace("_", " "))
    clauses = [_read_clause(clause.strip(" .")) for clause in _CLAUSE_END.split(plain)]
    side = max(clause.side for clause in clauses)
    return Generalisation(
        side=side,
        blurring=Blurring.NONE if side else max(clause.blurring for clause in clauses),
        blurs_date=any(clause.blurs_date for clause in clauses),
    )


def _read_clause(clause: str) -> Generalisation:
    if not clause or _DENIAL.search(clause):
        return Generalisation()
    is_blurred = bool(_BLURRING.search(clause))
    is_of_place = bool(_PLACE.search(clause))
    if _HEDGE.search(clause):
        return Generalisation(blurring=Blurring.POSSIBLE if is_of_place or is_blurred else Blurring.UNREAD)
    blurs_date = bool(is_blurred and _DATE.search(clause) and _LONGER_THAN_A_DAY.search(clause))
    side = _side(clause)
    if not is_of_place and side < _FINE_METRES and _OTHER_SUBJECT.search(clause):
        return Generalisation(blurs_date=blurs_date)
    is_of_withheld_data = side <= _FINE_METRES and _ON_REQUEST.search(clause)
    if side and not is_of_withheld_data:
        return Generalisation(side=side, blurs_date=blurs_date)
    return Generalisation(blurring=_blurring(clause), blurs_date=blurs_date)


def _blurring(clause: str) -> Blurring:
    """Return what a clause that gives no size says of the place."""
    may_be_of_place = _PLACE.search(clause) or _SENSITIVITY.search(clause)
    if _OF_THE_RECORD.match(clause) or _CENTRE_OF_AREA.match(clause):
        return Blurring.CERTAIN
    if may_be_of_place and _BLURRING.search(clause):
        return Blurring.CERTAIN
    if _COORDINATES.search(clause) and _WITHHOLDING.search(clause):
        return Blurring.CERTAIN
    return Blurring.POSSIBLE if may_be_of_place or _DISTANCE.search(clause) else Blurring.UNREAD


def _side(clause: str) -> float:
    """Return the side in metres of the largest square that a clause names, or 0."""
    for words, figure in _IN_FIGURES.items():
        clause = re.sub(words, figure, clause)
    sides = [METRES_PER_DEGREE / 10 ** int(digits) for digits in _DECIMALS.findall(clause)]
    for number, unit in _DISTANCE.findall(clause):
        metres = next(metres for pattern, metres in _METRES.items() if re.fullmatch(pattern, unit))
        is_grouped = metres == 1 and re.fullmatch(r"[1-9][0-9]{0,2}([., ][0-9]{3})+", number)
        value = float(re.sub(r"\D", "", number) if is_grouped else _decimal(number))
        sides.append(value * metres / (RADIUS_PER_SIDE if _RADIUS.search(clause) else 1))
    return max(sides, default=0.0)


def _decimal(number: str) -> str:
    """Return a number with a point for its last comma, and no other mark."""
    whole, mark, fraction = number.replace(" ", "").replace(",", ".").rpartition(".")
    return whole.replace(".", "") + mark + fraction

"""The little that totals and degree days need to know of a raster's units: rates, and scales of temperature."""

import re
from dataclasses import dataclass

IN_A_DAY = {"second": 86_400.0, "hour": 24.0, "day": 1.0}

_TIMES = {
    "second": "s|secs?|seconds?",
    "hour": "h|hrs?|hours?",
    "day": "d|days?",
    "month": "mon|months?",
    "year": "a|y|yrs?|years?",
}
_PER = {
    time: re.compile(rf"\s*/\s*({words})\b|\s+per\s+({words})\b|[\s.*]*\b({words})(\^|\*\*)?-1", re.IGNORECASE)
    for time, words in _TIMES.items()
}
_DEGREES = re.compile(
    r"(?:°|deg(?:rees?)?)?[\s_.]*(c|k|f)(?:elsius|elcius|entigrade|elvins?|ahrenheit)?", re.IGNORECASE
)


@dataclass(frozen=True)
class Rate:
    """Units as an amount, and the time that it is spread over if they give one."""

    amount: str
    per: str | None


@dataclass(frozen=True)
class Temperature:
    """A scale on which a value times `factor`, plus `offset`, is in degrees Celsius."""

    factor: float
    offset: float


_SCALES = {"c": Temperature(1, 0), "k": Temperature(1, -273.15), "f": Temperature(5 / 9, -160 / 9)}


def as_rate(units: str) -> Rate:
    """Part units into an amount and a time.

    >>> as_rate("kg m-2 s-1"), as_rate("mm")
    (Rate(amount='kg m-2', per='second'), Rate(amount='mm', per=None))
    """
    for time, pattern in _PER.items():
        if pattern.search(units):
            return Rate(pattern.sub("", units, count=1).strip(), time)
    return Rate(units, None)


def as_temperature(units: str) -> Temperature | None:
    """Find the scale of temperature that some units name.

    >>> as_temperature("degrees_Celsius") == as_temperature("°C")
    True
    """
    found = _DEGREES.fullmatch(units)
    return _SCALES[found[1].lower()] if found else None


def meaning(units: str) -> Temperature | Rate:
    """Reduce units to what is equal for any two spellings of them. A kilogram of water on a square metre is 1 mm."""
    rate = as_rate(units)
    amount = re.sub(r"[\s*^.]", "", rate.amount.lower())
    return as_temperature(units) or Rate("mm" if amount in ("kgm-2", "kg/m2") else amount, rate.per)

"""The years that a date may name."""

import datetime

YEARS = range(1600, 2201)


def full_year(digits: str) -> int:
    """Return the year that some digits name. Two stand for the latest such year that is not in the future."""
    year = int(digits)
    if len(digits) == 2:
        year += 2000 if 2000 + year <= datetime.date.today().year else 1900
    return year

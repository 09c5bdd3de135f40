"""The words for a trend, and for why there is none."""

from dataclasses import dataclass

from voltine.inference.estimate import direction

NOT_ASSESSED = "not assessed"

_ROUNDING_ERROR = 1e-9


@dataclass(frozen=True)
class Obstacle:
    """Why a trend cannot be assessed, as a `status` for programs and a `reason` for people."""

    status: str
    reason: str


SHORT_PERIOD = Obstacle("too_few_data", "the period has fewer than three years")


def verdict(lower: float, upper: float) -> str:
    """Give the verdict on a change, from limits that count both sampling error and good and bad years."""
    return direction(lower, upper, rising="increase", falling="decline", rounding=_ROUNDING_ERROR)


def ukbms_class(slope: float, p_value: float) -> str:
    """Class a trend as the UKBMS does, from the regression of the log index on year alone."""
    if p_value < 0.05:
        return "Rapid increase" if slope > 0 else "Rapid decline"
    return "Stable"


def category(lower: float, upper: float) -> str:
    """Class a trend as TRIM does, from the 95% limits of its yearly rate.

    >>> category(1.01, 1.2), category(0.96, 1.04), category(0.9, 1.04)
    ('moderate increase', 'stable', 'uncertain')
    """
    if lower > 1.05:
        return "strong increase"
    if upper < 0.95:
        return "steep decline"
    if lower > 1:
        return "moderate increase"
    if upper < 1:
        return "moderate decline"
    if lower > 0.95 and upper < 1.05:
        return "stable"
    return "uncertain"

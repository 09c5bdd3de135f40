"""The words for a trend."""

NOT_ASSESSED = "not assessed"


def verdict(lower: float, upper: float) -> str:
    """From the limits of a change that count both sampling error and good and bad years."""
    return "increase" if lower > 1e-9 else "decline" if upper < -1e-9 else "no clear change"


def ukbms_class(slope: float, p_value: float) -> str:
    """The UKBMS's, from the regression of the log index on year alone."""
    return ("Rapid increase" if slope > 0 else "Rapid decline") if p_value < 0.05 else "Stable"


def category(lower: float, upper: float) -> str:
    """TRIM's class for the 95% interval of a yearly rate.

    >>> category(1.01, 1.2), category(0.96, 1.04), category(0.9, 1.04)
    ('moderate increase', 'stable', 'uncertain')
    """
    rules = {
        "strong increase": lower > 1.05,
        "steep decline": upper < 0.95,
        "moderate increase": lower > 1,
        "moderate decline": upper < 1,
        "stable": lower > 0.95 and upper < 1.05,
    }
    return next((name for name, holds in rules.items() if holds), "uncertain")

"""Whether the season suits a table's dates, and which season would."""

import calendar

import numpy as np

from voltine.inference.arrays import Array
from voltine.readers.ledger.losses import LARGE_SHARE
from voltine.readers.ledger.tally import Tally
from voltine.readers.values.timing import OUT_OF_SEASON
from voltine.scheme.season import CALENDAR_YEAR, Season

_PLAIN_YEAR = 2001
_NEARLY_ALL = 0.98
_NOTABLE = 0.1
_FAR_FEWER = 1 / 3
_FRINGES = 1 / 3
_QUIET_WINTER = 0.1
"""Below this share of the rows in December and January, years are best cut at New Year."""


def judge_season(tally: Tally, dates: Array, season: Season, *, has_fringe: bool) -> None:
    """Give a tally the season that would keep its rows. Call it just after those out of season are dropped.

    Args:
        tally: The table's rows.
        dates: Each row's date.
        season: The season by which they were dropped.
        has_fringe: Whether some rows before and after the season are to be expected, as they are of casual records.
    """
    is_public = np.ones(len(dates), bool) if tally.sensitive is None else ~tally.sensitive
    is_lost = tally.has(OUT_OF_SEASON) & is_public
    if not is_lost.any():
        return
    dated = dates[is_lost | (tally.kept & is_public)]
    of_months = np.bincount(dated.astype("datetime64[M]").astype(np.int64) % 12, minlength=12) / len(dated)
    lost = is_lost.sum() / len(dated)
    lost_at_best = 1 - _held(of_months, max(1, round(season.days / 30.5))).max()
    is_misplaced = lost > _NOTABLE and lost_at_best < _FAR_FEWER * lost
    if is_misplaced or lost > LARGE_SHARE["rows"]:
        tally.alarming.add(OUT_OF_SEASON)
    elif has_fringe:
        tally.ordinary.add(OUT_OF_SEASON)
    wider = _season_holding(of_months)
    verdict = "holds the busiest months, and these are fringes" if lost < _FRINGES else "is too short for these dates"
    verdict = "does not fit these dates" if is_misplaced else verdict
    tally.remedies[OUT_OF_SEASON] = (
        f"The `season`, {_in_words(season.start)} to {_in_words(season.end)}, {verdict}. "
        f'To keep them, set `season: {{start: "{wider.start}", end: "{wider.end}"}}`.'
    )


def judge_weeks(tally: Tally, season: Season) -> None:
    """Give a tally the advice for week numbers that lie beyond the season."""
    tally.remedies[OUT_OF_SEASON] = (
        f"The `season` has weeks 1 to {season.weeks}. Remove it to keep every week, or set `counts.weeks: calendar` "
        "if they count from January."
    )


def _held(of_months: Array, n_months: int) -> Array:
    """Return the share of the rows in a season of this length that opens with each month."""
    return np.sum([np.roll(of_months, -later) for later in range(n_months)], axis=0)


def _season_holding(of_months: Array) -> Season:
    """Return the shortest season of whole months with nearly all the rows. A whole year opens in its quietest month."""
    n_months = next(n for n in range(1, 13) if _held(of_months, n).max() >= _NEARLY_ALL)
    first = int(of_months.argmin() if n_months == 12 else _held(of_months, n_months).argmax())
    if first + n_months > 12 and n_months > 9 and of_months[[0, 11]].sum() < _QUIET_WINTER:
        return CALENDAR_YEAR
    last = (first + n_months - 1) % 12 + 1
    return Season(f"{first + 1:02}-01", f"{last:02}-{calendar.monthrange(_PLAIN_YEAR, last)[1]}")


def _in_words(month_day: str) -> str:
    month, day = map(int, month_day.split("-"))
    return f"{day} {calendar.month_name[month]}"

"""Mend the time bounds that common programs write when they average a file's steps."""

import datetime
import itertools
import statistics

from voltine.readers.maps.dating.stamps import LONGEST_DAY, LONGEST_YEAR, SHORTEST_MONTH, Stamp

_LONGEST_MONTH = 32
_MID_MONTH = range(14, 18)


def mended(stamps: list[Stamp]) -> list[Stamp]:
    """Give each step of one file the bounds of the period that it really stands for, or none."""
    stamps = [Stamp(stamp.time) if _is_stale(stamp) else stamp for stamp in stamps]
    bounded = sorted((stamp for stamp in stamps if stamp.days > LONGEST_DAY), key=lambda stamp: stamp.start)
    if not bounded or bounded[0].days > LONGEST_YEAR:
        return stamps
    width = statistics.median(stamp.days for stamp in bounded)
    gaps = [(later.start - stamp.end).total_seconds() / 86_400 for stamp, later in itertools.pairwise(bounded)]
    gap = statistics.median(gaps or [0])
    if gap < -LONGEST_DAY:  # a running mean stands for its own date
        return [Stamp(stamp.time) for stamp in stamps]
    # CDO bounds a mean of steps that had no bounds by their first and last dates, which leaves one of them out.
    is_mid_month = all(stamp.start.day in _MID_MONTH and stamp.end.day in _MID_MONTH for stamp in bounded)
    if width > 1.5 * _LONGEST_MONTH and (SHORTEST_MONTH <= gap <= _LONGEST_MONTH or is_mid_month):
        return [_with_whole_months(stamp) for stamp in stamps]
    if LONGEST_DAY < gap < min(width, SHORTEST_MONTH):
        return [_lengthened(stamp, gap) for stamp in stamps]
    return stamps


def _is_stale(stamp: Stamp) -> bool:
    """Say whether bounds are empty, or miss their own date, as they do once xarray has averaged them too."""
    if stamp.days > LONGEST_YEAR:
        return False
    leeway = datetime.timedelta(days=1 if stamp.days > LONGEST_DAY else 0)
    return not stamp.days or not stamp.start - leeway <= stamp.time <= stamp.end + leeway


def _with_whole_months(stamp: Stamp) -> Stamp:
    start = stamp.start.replace(day=1, hour=0, minute=0)
    end = stamp.end.replace(day=1, hour=0, minute=0) + datetime.timedelta(days=stamp.end.daysinmonth)
    return Stamp(stamp.time, (start, end))


def _lengthened(stamp: Stamp, days: float) -> Stamp:
    return Stamp(stamp.time, (stamp.start, stamp.end + datetime.timedelta(days=days)))

"""Which file and band hold each date of a gridded covariate."""

import datetime
from dataclasses import dataclass, field, replace
from pathlib import Path

from voltine.config.maps import LandCover, Raster
from voltine.errors import InputError
from voltine.readers.files.paths import expand
from voltine.readers.maps.dating.names import required_stamp, stamp_in_file_name
from voltine.readers.maps.dating.periods import periods_by_month
from voltine.readers.maps.dating.stamps import Stamp, month_number
from voltine.readers.maps.dating.steps import Band, Step, steps_of
from voltine.readers.maps.formats import open_stack
from voltine.readers.maps.stack import Quantity, Stack, check_bands


@dataclass(frozen=True)
class Layers:
    """What the files of one entry of `rasters` hold."""

    quantities: dict[str, Quantity]
    """What each file says of its values, by its path."""
    steps: list[Step]
    """The dated bands, of which a fixed map has none."""
    n_bands: int
    """The most bands in any file."""
    minimum_of: dict[Band, Band] = field(default_factory=dict)
    """The band of `minima` for the same day as each step, if the config gives them."""
    of_minima: dict[str, Quantity] = field(default_factory=dict)

    @property
    def variables(self) -> list[str]:
        """The names that the files give to their values."""
        return list(dict.fromkeys(quantity.variable for quantity in self.quantities.values() if quantity.variable))


def layers_of(raster: Raster) -> Layers:
    """Find what a raster's files hold. With `minima`, only the days that both sets of files have are kept."""
    layers = _own_layers(raster)
    if raster.of_minima is None:
        return layers
    minima = _own_layers(raster.of_minima)
    highs = _by_day(layers, raster.path)
    lows = _by_day(minima, raster.of_minima.path)
    steps = [step for day, step in highs.items() if day in lows]
    if not steps:
        raise InputError(f"'{raster.path}' and '{raster.of_minima.path}' share no day. Check `path` and `minima`.")
    minimum_of = {step.band: lows[day].band for day, step in highs.items() if day in lows}
    return replace(layers, steps=steps, minimum_of=minimum_of, of_minima=minima.quantities)


def _by_day(layers: Layers, path: str) -> dict[tuple[int, int], Step]:
    """Find the step of each day, by its month's number and its day of the month."""
    if not layers.steps or not all(step.is_daily and not step.shares_date for step in layers.steps):
        raise InputError(f"`minima` needs one map for each day, which '{path}' does not have. Give daily files.")
    periods = periods_by_month(layers.steps)
    return {(month, step.date.day): step for month, one in periods.items() for step in one.steps if step.date}


def _own_layers(raster: Raster) -> Layers:
    """Date each band by `first_year`, a time axis, its name or its file's name. A lone band is a fixed map."""
    paths = [str(path) for path in expand([raster.path])]
    quantities = {}
    files = []
    n_bands = 0
    for path in paths:
        with open_stack(raster, path) as stack:
            quantities[path] = stack.quantity
            files.append(_stamped_bands(stack, raster, n_files=len(paths)))
            n_bands = max(n_bands, stack.count)
    n_dated = sum(map(len, files))
    is_fixed = n_dated == 0 or (n_dated == 1 and raster.first_year is None)
    return Layers(quantities, [] if is_fixed else steps_of(files), n_bands)


def land_cover_maps(land_cover: LandCover) -> dict[int | None, LandCover]:
    """List each year's map, in order, or the only one under None."""
    paths = [str(path) for path in expand([land_cover.path])]
    if len(paths) == 1:
        return {None: land_cover.model_copy(update={"path": paths[0]})}
    by_year: dict[int, str] = {}
    for path in paths:
        year = required_stamp(path).time.year
        if by_year.setdefault(year, path) != path:
            raise InputError(
                f"{by_year[year]} and {path} both cover {year}. Narrow `land_cover.path` to one map a year."
            )
    return {year: land_cover.model_copy(update={"path": by_year[year]}) for year in sorted(by_year)}


def _stamped_bands(stack: Stack, raster: Raster, n_files: int) -> dict[Band, Stamp]:
    """Date the bands of one file that are to be read. A fixed map may have no date."""
    stamps = _own_stamps(stack, raster) if raster.dated_bands else []
    if stamps:
        return {Band(stack.path, number): stamp for number, stamp in enumerate(stamps, start=1)}
    check_bands(stack.path, stack.count, [raster.band], "band")
    is_glob = stack.path != str(Path(raster.path).expanduser())
    named = required_stamp(stack.path) if n_files > 1 else stamp_in_file_name(stack.path)
    if named is None or not is_glob:
        return {}
    if stack.count == 1 or not raster.dated_bands:
        return {Band(stack.path, raster.band): named}
    parts = _parts_of_year(named, stack.count)
    if parts and raster.months:
        return {Band(stack.path, number): stamp for number, stamp in enumerate(parts, start=1)}
    if n_files == 1:
        return {}
    as_parts = f" If they are the year's {'months' if stack.count == 12 else 'days'}, list the `months` to read."
    raise InputError(
        f"{stack.path} has {stack.count} bands without dates. Give the `band` to read from each file."
        f"{as_parts if parts else ''}"
    )


def _own_stamps(stack: Stack, raster: Raster) -> list[Stamp]:
    if raster.first_year is None:
        return stack.stamps()
    if raster.months:
        return [Stamp.of_months(month_number(raster.first_year, 1) + later) for later in range(stack.count)]
    return [Stamp.of_year(raster.first_year + later) for later in range(stack.count)]


def _parts_of_year(named: Stamp, count: int) -> list[Stamp]:
    """Divide a file's year into months or days, if it has as many of either as the file has bands."""
    if named != Stamp.of_year(named.time.year):
        return []
    if count == 12:
        return [Stamp.of_months(month_number(named.time.year, month)) for month in range(1, 13)]
    return [Stamp(named.time + datetime.timedelta(days)) for days in range(count)] if count == named.days else []

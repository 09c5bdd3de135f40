"""Settings for range shifts."""

from collections.abc import Mapping

from pydantic import Field

from voltine.config.base import Switched
from voltine.config.maps import Raster

_USUAL_NAMES = ("elevation", "altitude", "elev", "dem", "dtm")


class RangeShifts(Switched):
    """[How far the ranges have moved](range-shifts.md). A bare `false` turns that off."""

    elevation: str | None = Field(
        None,
        description="The entry of `rasters` that holds the height. "
        f"Default: `weather.elevation`, or else one named {', '.join(f'`{name}`' for name in _USUAL_NAMES)}.",
    )

    def elevation_among(self, rasters: Mapping[str, Raster], of_weather: str | None) -> str | None:
        """Return the name of the raster of heights, if there is one."""
        by_spelling = {name.casefold(): name for name, raster in rasters.items() if not raster.classes}
        usual = next((by_spelling[name] for name in _USUAL_NAMES if name in by_spelling), None)
        return self.elevation or of_weather or usual

"""Settings for range shifts."""

from collections.abc import Iterable

from pydantic import Field

from voltine.config.base import Section

_USUAL_NAMES = ("elevation", "altitude", "height", "elev", "dem", "dtm")


class RangeShifts(Section):
    """How far each species' range has moved. It is measured wherever there is `occupancy`."""

    enabled: bool = Field(True, description="Whether to measure it.")
    elevation: str | None = Field(
        None,
        description="The entry of `rasters` that holds the height in metres. "
        f"Default: `weather.elevation`, or else one named {', '.join(f'`{name}`' for name in _USUAL_NAMES)}.",
    )

    def elevation_among(self, rasters: Iterable[str], of_weather: str | None) -> str | None:
        """Return the name of the raster of heights, if there is one."""
        by_spelling = {name.casefold(): name for name in rasters}
        usual = next((by_spelling[name] for name in _USUAL_NAMES if name in by_spelling), None)
        return self.elevation or of_weather or usual

"""What the atlas says and shows of the flight dates from records."""

from typing import TYPE_CHECKING

from voltine.analyses.declarations import Reference

if TYPE_CHECKING:
    from pandas import DataFrame

    from voltine.occupancy.flight_dates.tables import FlightDates

PAPER = Reference(
    "Strebel et al. 2014",
    "Strebel, N., Kéry, M., Schaub, M. and Schmid, H. (2014). Studying phenology by flexible modelling of seasonal "
    "detectability peaks. Methods in Ecology and Evolution 5, 483–490. doi:10.1111/2041-210X.12175",
)

METHOD = (
    "Flight dates from records were read from the seasonal curve of detection (see Strebel et al. 2014), which slid by "
    "year, latitude and district, and was fitted given each cell's number of detections in each year."
)


def shown(found: "FlightDates") -> dict[str, "DataFrame"]:
    """Return the tables for a species' page. They lack the middle of its cells, which could place a sensitive one."""
    return {
        "flight_dates": found.dates,
        "flight_date_trends": found.trends,
        "flight_date_fits": found.fits.drop(columns=["north_km", "latitude"]),
    }

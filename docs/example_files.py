"""Write the invented files that the manual's worked examples read.

    python docs/example_files.py data

They hold two species from 2010 to 2024. The Fading Blue halves in that time, and the Steady Brown does not change.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd

YEARS = range(2010, 2025)
TRUE_CHANGE = {"Fading Blue": 0.5, "Steady Brown": 1.0}
"""Each species' level in the last year, as a share of that in the first."""

SIDE_KM = 40
"""The side of the study area, which starts at the south-west corner of the British grid square SP."""


def level(species: str, year: pd.Series) -> pd.Series:
    """Return a species' level in each year, as a share of that in the first."""
    progress = (year - YEARS[0]) / (len(YEARS) - 1)
    return TRUE_CHANGE[species] ** progress


def dates(year: pd.Series, day_of_year: pd.Series) -> pd.Series:
    """Return the date of each year and day."""
    new_year = pd.to_datetime(year.astype(str))
    return new_year + pd.to_timedelta(day_of_year - 1, unit="D")


def study_area() -> dict[str, object]:
    """Return the outline of the study area, as GeoJSON."""
    corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]) * SIDE_KM * 1000 + [400_000, 200_000]
    outline = {"type": "Polygon", "coordinates": [corners.tolist()]}
    return {
        "type": "FeatureCollection",
        "crs": {"type": "name", "properties": {"name": "EPSG:27700"}},
        "features": [{"type": "Feature", "properties": {"name": "County"}, "geometry": outline}],
    }


def surveys(random: np.random.Generator) -> pd.DataFrame:
    """Return three surveys a year of 200 cells, with a 1 or a 0 for each species. Both are scarcer to the north."""
    east, north = np.divmod(random.choice(SIDE_KM**2, 200, replace=False), SIDE_KM)
    cells = pd.DataFrame({"gridref": [f"SP{x:02}{y:02}" for x, y in zip(east, north, strict=True)]})
    cells["first_chance"] = 1 / (1 + np.exp((north - SIDE_KM / 2) / 8))
    cell_years = cells.merge(pd.DataFrame({"year": YEARS}), how="cross")
    for species in TRUE_CHANGE:
        chance = cell_years["first_chance"] * level(species, cell_years["year"])
        cell_years[species] = random.random(len(cell_years)) < chance
    table = cell_years.merge(pd.DataFrame({"first_day": [153, 183, 214]}), how="cross")
    table["date"] = dates(table["year"], table["first_day"] + random.integers(0, 28, len(table)))
    for species in TRUE_CHANGE:
        is_noticed = random.random(len(table)) < 0.6
        table[species] = (table[species] & is_noticed).astype(int)
    return table[["gridref", "date", *TRUE_CHANGE]]


def site_years(random: np.random.Generator, n_sites: int) -> pd.DataFrame:
    """Return the number to be expected of each species at each site in each year. There are good and bad years."""
    sites = pd.DataFrame({"site": range(1, n_sites + 1)})
    sizes = sites.merge(pd.DataFrame({"species": list(TRUE_CHANGE)}), how="cross")
    sizes["size"] = random.lognormal(3, 0.7, len(sizes))
    years = pd.Series(YEARS)
    levels = [
        pd.DataFrame({"species": species, "year": years, "level": level(species, years)}) for species in TRUE_CHANGE
    ]
    yearly = pd.concat(levels)
    yearly["level"] *= random.lognormal(0, 0.1, len(yearly))
    table = sizes.merge(yearly, on="species").sort_values(["site", "year", "species"], ignore_index=True)
    table["expected"] = table["size"] * table["level"]
    return table


def yearly_counts(random: np.random.Generator) -> pd.DataFrame:
    """Return one count a year at 50 sites. The flight peaks on day 190, and the counts drift to two weeks after it."""
    table = site_years(random, 50)
    visit = table.groupby(["site", "year"]).ngroup()
    day = 190 + (table["year"] - YEARS[0]) + random.integers(-14, 15, visit.nunique())[visit]
    table["date"] = dates(table["year"], day)
    table["count"] = random.poisson(table["expected"] * np.exp(-0.5 * ((day - 190) / 14) ** 2))
    return table[["site", "date", "species", "count"]]


def panel_totals(random: np.random.Generator) -> pd.DataFrame:
    """Return annual totals at 100 sites, each of which is counted in every fifth year."""
    table = site_years(random, 100)
    table["count"] = random.poisson(table["expected"])
    is_counted = (table["year"] - table["site"]) % 5 == 1
    return table.loc[is_counted, ["site", "year", "species", "count"]]


def write_files(folder: Path) -> None:
    """Write all the files into a folder."""
    folder.mkdir(parents=True, exist_ok=True)
    random = np.random.default_rng(1)
    (folder / "county.geojson").write_text(json.dumps(study_area()))

    wide = surveys(random)
    wide.to_csv(folder / "surveys.csv", index=False)
    wide["visit id"] = [f"v{number + 1}" for number in range(len(wide))]
    wide[["visit id", "gridref", "date"]].to_csv(folder / "checklists.csv", index=False)
    long = wide.melt(["visit id", "gridref", "date"], var_name="species", value_name="found", ignore_index=False)
    finds = long.query("found == 1").sort_index(kind="stable")
    finds[["visit id", "species"]].to_csv(folder / "sightings.csv", index=False)
    blues = finds.query("species == 'Fading Blue'")
    blues[["species", "gridref", "date"]].to_csv(folder / "blue.csv", index=False)

    yearly_counts(random).to_csv(folder / "yearly_counts.csv", index=False)
    panel_totals(random).to_csv(folder / "panels.csv", index=False)


if __name__ == "__main__":
    write_files(Path(sys.argv[1]))

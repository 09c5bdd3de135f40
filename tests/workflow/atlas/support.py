"""Two small schemes for the atlas's tests, and a browser's page that tells of any trouble."""

import base64
import io
import json

import numpy as np
import pandas as pd
import rasterio
from PIL import Image

from validation.running import demo_settings
from voltine.store.folder import site_file, slug

SCRIPT = "<script>alert(1)</script>"
SENSITIVE = "Simulated 03"
SETTINGS = demo_settings(
    simulate=None,
    species={
        "synonyms": {SCRIPT: "Simulated 01", "=1+1": "Simulated 02"},
        "sensitive": SENSITIVE,
        "groups": {"All": "*"},
    },
    abundance={"candidates": [], "per_species": {SENSITIVE: {"broods": 2}}},
    colonisation={"species": [SCRIPT]},
    bootstrap={"replicates": 50},
    report={"species_table": "names.csv"},
)
"""Those of a simulated island with records and counts."""

STEADY, SWAYED, RISING, RARE = "Pieris napi", "Aglais io", "Pararge aegeria", "Phengaris arion"
WALK_YEARS = range(2011, 2021)
OWN_SITE = "T03"
OWN_NAME = "Côte <b>Wood</b>"
WALK_SETTINGS = {
    "grid": {"crs": "EPSG:27700"},
    "regions": {"path": "regions.geojson"},
    "land_cover": {"path": "land.tif", "classes": {"farm": [1], "moor": [2]}},
    "counts": {"path": "counts.csv", "visits": "visits.csv", "sites": "sites.csv"},
    "species": {"sensitive": [RARE]},
    "abundance": {"broods": 1, "map": {"min_sites": 5}},
    "bootstrap": {"replicates": 50},
}
"""Those of a wide country with counts alone."""


def write_walks(folder):
    """Write 24 transects, and one that is walked for the rare species alone.

    One species rises by a tenth a year everywhere, and another far faster at T00 than elsewhere. T03 has a bumper
    year in 2015, was not walked in 2013, and missed weeks 5, 6 and 9 in 2020.
    """
    random = np.random.default_rng(1)
    codes = [f"T{number:02}" for number in range(25)]
    easting = 305_500 + 5000 * np.arange(25)
    sites = pd.DataFrame({"Site Code": codes, "Site Name": [f"Meadow {code[1:]}" for code in codes]})
    sites = sites.assign(easting=easting, northing=305_500 + 7000 * (np.arange(25) % 5))
    sites.loc[3, "Site Name"] = OWN_NAME
    sites.loc[24, "Site Name"] = "Secret Down"
    visits = pd.MultiIndex.from_product([codes, WALK_YEARS, range(1, 15)], names=["site", "year", "week"])
    visits = visits.to_frame(index=False)
    is_own = visits["site"] == OWN_SITE
    is_missed = (visits["year"] == 2013) | ((visits["year"] == 2020) & visits["week"].isin([5, 6, 9]))
    visits = visits[~(is_own & is_missed)]
    is_own = visits["site"] == OWN_SITE
    since = visits["year"] - WALK_YEARS[0]
    level = 8 * np.exp(-(((visits["week"] - 7.5) / 3) ** 2)) * np.where(is_own & (visits["year"] == 2015), 3, 1)
    is_public = visits["site"] != "T24"
    means = {
        STEADY: level * is_public,
        RISING: level * is_public * 1.1**since,
        SWAYED: level * is_public * np.where(visits["site"] == "T00", 1.6**since, 1.12**since),
        RARE: level * visits["site"].isin([OWN_SITE, "T24"]),
    }
    counts = pd.concat(visits.assign(species=name, count=random.poisson(mean)) for name, mean in means.items())
    counts.query("count > 0").to_csv(folder / "counts.csv", index=False)
    visits.to_csv(folder / "visits.csv", index=False)
    sites.to_csv(folder / "sites.csv", index=False)
    write_land(folder)


def write_land(folder):
    """Write two regions, and their land. Moor covers the northern 4 km, and a fifth of each cell of the next row."""
    classes = np.ones((200, 650), np.uint8)
    classes[:21] = 2
    place = {"crs": "EPSG:27700", "transform": rasterio.Affine(200, 0, 300_000, 0, -200, 340_000)}
    with rasterio.open(folder / "land.tif", "w", "GTiff", 650, 200, 1, dtype="uint8", **place) as raster:
        raster.write(classes, 1)
    features = []
    for name, west in (("West", 300_000), ("East", 365_000)):
        corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]) * [65_000, 40_000] + [west, 300_000]
        geometry = {"type": "Polygon", "coordinates": [corners.tolist()]}
        features.append({"type": "Feature", "properties": {"name": name}, "geometry": geometry})
    crs = {"type": "name", "properties": {"name": "EPSG:27700"}}
    (folder / "regions.geojson").write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))


def species_file(species):
    return f"species/{slug(species)}/index.html"


def kinds_of_page(project, species):
    """List one page of each kind that a project's atlas has."""
    site = next(path.name for path in sorted((project / "results/report/sites").iterdir()) if path.stem != "index")
    shared = ["index.html", "next.html", "effort.html", "data.html", "sites/index.html"]
    return [*shared, f"regions/{slug('West')}.html", f"sites/{site}", species_file(species)]


OWN_PAGE = site_file(OWN_SITE)


def table(project, name):
    return pd.read_csv(project / "results" / "tables" / f"{name}.csv")


def picture(path):
    return Image.open(io.BytesIO(base64.b64decode(path.read_text().split('"')[3])))


def choose_layer(page, title):
    page.get_by_role("radio", name=title, exact=True).check()
    page.wait_for_selector(f"canvas[data-drawn^='{title.lower().replace(' ', '-')} ']")


def screen_point(page, x, y):
    """Return where a point of the CRS lies on a map that is not zoomed, by its extent alone."""
    extent = json.loads(page.get_attribute("#map", "data-maps"))["extent"]
    box = page.locator(".map > canvas").bounding_box()
    scale = min(box["width"] / extent["width"], box["height"] / extent["height"])
    return {
        "x": box["width"] / 2 + scale * (float(x) / 1000 - extent["left"] - extent["width"] / 2),
        "y": box["height"] / 2 + scale * (-float(y) / 1000 - extent["top"] - extent["height"] / 2),
    }


def reading_at(page, x, y):
    page.locator(".map > canvas").hover(position=screen_point(page, x, y))
    return page.locator(".reading").inner_text()

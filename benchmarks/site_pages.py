"""The size of the transects' pages in a large scheme, and the time to write, open and search them.

    python -m benchmarks.site_pages FOLDER

It simulates 5,000 transects over 30 years. Each is walked weekly for a run of years, and has about half of 40 species.
The browser is the Chromium on PATH.
"""

import json
import shutil
import time
from pathlib import Path

import numpy as np
import pandas as pd
from playwright.sync_api import sync_playwright

from benchmarks.measuring import timed
from validation.arguments import Parser

N_SITES = 5000
N_SPECIES = 40
N_YEARS = 30
SETTINGS = {
    "grid": {"crs": "EPSG:27700"},
    "counts": {"path": "counts.parquet", "visits": "visits.parquet", "sites": "sites.csv"},
    "abundance": {"broods": 1, "map": {"enabled": False}},
    "bootstrap": {"replicates": 0},
}


def write_scheme(folder: Path) -> None:
    random = np.random.default_rng(1)
    sites = pd.DataFrame({"site": np.arange(N_SITES), "site name": [f"Meadow number {at}" for at in range(N_SITES)]})
    sites["easting"] = random.integers(200_000, 600_000, N_SITES)
    sites["northing"] = random.integers(100_000, 900_000, N_SITES)
    sites.to_csv(folder / "sites.csv", index=False)
    first, last = np.sort(random.integers(0, N_YEARS, (2, N_SITES)), axis=0)
    site, year, week = np.indices((N_SITES, N_YEARS, 26)).reshape(3, -1)
    is_walked = (year >= first[site]) & (year <= last[site]) & (random.random(len(site)) < 0.75)
    visits = pd.DataFrame({"site": site, "year": 1991 + year, "week": 1 + week})[is_walked]
    visits.to_parquet(folder / "visits.parquet", index=False)
    counts = []
    for number in range(N_SPECIES):
        level = random.lognormal(0.5, 1, N_SITES) * (random.random(N_SITES) < 0.5)
        flight = np.exp(-(((visits["week"] - random.uniform(7, 20)) / 2.5) ** 2))
        count = random.poisson(level[visits["site"]] * flight)
        counts.append(visits.assign(species=f"Simulated species {number}", count=count)[count > 0])
    pd.concat(counts).to_parquet(folder / "counts.parquet", index=False)


def browser_times(index: Path, largest: Path) -> dict[str, float]:
    """Return the seconds to open the map of the transects, to search them, and to open the largest page."""
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        times = [time.perf_counter()]
        page.goto(index.as_uri())
        page.wait_for_selector("canvas[data-drawn*=' ']")
        times.append(time.perf_counter())
        page.fill("#site-search", "number 4321")
        page.wait_for_selector("#found:text-is('1 found.')")
        times.append(time.perf_counter())
        page.goto(largest.as_uri())
        page.wait_for_selector("[data-series] svg")
        times.append(time.perf_counter())
    return dict(zip(("open_index_s", "search_s", "open_page_s"), np.diff(times).round(2).tolist(), strict=True))


def main(folder: Path) -> None:
    shutil.rmtree(folder / "results", ignore_errors=True)
    folder.mkdir(parents=True, exist_ok=True)
    write_scheme(folder)
    cost = timed(folder, SETTINGS, cores=2)
    index = folder / "results" / "report" / "sites" / "index.html"
    sizes = {path: path.stat().st_size for path in index.parent.iterdir() if path != index}
    largest = max(sizes, key=sizes.__getitem__)
    figures = {
        "run_cpu_s": round(cost["cpu"]),
        "pages_cpu_s": cost["cpu_by_rule"]["site_pages"],
        "pages": len(sizes),
        "all_pages_mb": round(sum(sizes.values()) / 1e6, 1),
        "largest_page_kb": round(sizes[largest] / 1e3, 1),
        "index_kb": round(index.stat().st_size / 1e3),
    }
    print(json.dumps(figures | browser_times(index, largest), indent=1))


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_folder()
    main(parser.parse_args().folder)

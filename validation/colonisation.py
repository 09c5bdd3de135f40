"""Recover known colonisation and extinction, by `fit_colonisation` and by the workflow with `colonisation: {}`.

    python -m validation.colonisation api
    python -m validation.colonisation workflow FOLDER [SEED ...]

Both rates follow a cell's woodland and the year's warmth, which all cells largely share. For half the species the years
also differ for other reasons. The workflow's records are lists of species from visits that grow in number and differ in
quality, and its species are easier to find in some cells and years. It also has species that never move.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import rasterio
from scipy.ndimage import gaussian_filter
from scipy.special import expit

import voltine
from validation.arguments import Parser
from validation.running import run
from voltine.inference.estimate import Z95

FIRST_YEAR = 2001
RATES = ("colonisation", "extinction")
YEAR_DEVIATIONS = {"Weather": 0.0, "Noisy": 0.5}
"""How much the years differ on the logit scale, beyond their weather, for each kind of species."""

WEST = 400_000
SOUTH = 200_000
DAYS = 183


@dataclass(frozen=True)
class Land:
    """A square of cells, in rows from the north, with woodland in standard deviations and warmth on (year, cell)."""

    side: int
    woodland: np.ndarray
    warmth: np.ndarray

    @classmethod
    def drawn(cls, random: np.random.Generator, side: int, n_years: int) -> "Land":
        woodland = pattern(random, side, 1)
        local = np.array([0.3 * pattern(random, side, 6) for _ in range(n_years)])
        warmth = random.standard_normal((n_years, 1)) + local
        return cls(side, woodland, warmth - warmth.mean())


def pattern(random: np.random.Generator, side: int, width: float) -> np.ndarray:
    smooth = gaussian_filter(random.standard_normal((side, side)), width, mode="wrap").ravel()
    return (smooth - smooth.mean()) / smooth.std(ddof=1)


@dataclass(frozen=True)
class Species:
    """Where a species is on (year, cell), its rates on (rate, year, cell), and its true effects by name."""

    occupied: np.ndarray
    rates: np.ndarray
    effects: dict[str, float]

    @classmethod
    def moving(cls, random: np.random.Generator, land: Land, year_deviation: float, field: float = 0.0) -> "Species":
        n_years, n_cells = land.warmth.shape
        effects = {f"{rate}:{name}": random.uniform(-0.6, 0.6) for rate in RATES for name in ("woodland", "warmth")}
        logits = []
        for rate in RATES:
            level = random.uniform(-2.3, -1.3) + random.normal(0, year_deviation, (n_years, 1))
            lasting = effects[f"{rate}:woodland"] * land.woodland + field * pattern(random, land.side, 5)
            logits.append(level + lasting + effects[f"{rate}:warmth"] * land.warmth)
        rates = expit(np.array(logits))
        occupied = [random.random(n_cells) < expit(-0.3 + 0.5 * land.woodland)]
        for year in range(n_years - 1):
            occupied.append(random.random(n_cells) < np.where(occupied[-1], 1 - rates[1, year], rates[0, year]))
        return cls(np.array(occupied), rates, effects)

    @classmethod
    def static(cls, random: np.random.Generator, land: Land) -> "Species":
        psi = expit(random.uniform(-1, 0.5) + random.uniform(0, 3) * pattern(random, land.side, 3))
        occupied = np.tile(random.random(len(psi)) < psi, (len(land.warmth), 1))
        return cls(occupied, np.zeros((2, *occupied.shape)), {})

    def truth(self, cells: np.ndarray) -> pd.DataFrame:
        """Return each year's four quantities over some cells."""
        occupied = self.occupied[:, cells]
        gains = (self.rates[0][:, cells] * ~occupied).sum(axis=1)
        losses = (self.rates[1][:, cells] * occupied).sum(axis=1)
        n_occupied = occupied.sum(axis=1)
        with np.errstate(invalid="ignore"):
            quantities = {
                "colonisation": gains / (~occupied).sum(axis=1),
                "extinction": losses / n_occupied,
                "turnover": np.roll(gains / (gains + n_occupied - losses), 1),
                "occupancy": occupied.mean(axis=1),
            }
        table = pd.DataFrame(quantities | {"year": FIRST_YEAR + np.arange(len(occupied))})
        return table.melt("year", var_name="quantity", value_name="truth")


def repeat_visits(random: np.random.Generator, land: Land, species: Species, visited: float = 0.7) -> pd.DataFrame:
    """Return three visits to each of a share of the cell-years. The others have one row without a visit."""
    year, site, visit = np.indices((*land.warmth.shape, 3)).reshape(3, -1)
    wind = random.standard_normal(len(site))
    detected = species.occupied[year, site] & (random.random(len(site)) < expit(-0.5 * wind))
    is_made = (random.random(land.warmth.shape) < visited)[year, site]
    columns = {"site": site, "year": FIRST_YEAR + year, "detected": np.where(is_made, detected, np.nan), "wind": wind}
    visits = pd.DataFrame(columns | {"woodland": land.woodland[site], "warmth": land.warmth[year, site]})
    return visits[is_made | (visit == 0)]


def by_api(seed: int, kind: str, *, year_effects: bool, n_species: int = 40) -> pd.DataFrame:
    """Return a row for each estimate of each species, with its limits and its truth."""
    random = np.random.default_rng([seed, *kind.encode()])
    parts = []
    for _ in range(n_species):
        land = Land.drawn(random, side=20, n_years=15)
        species = Species.moving(random, land, YEAR_DEVIATIONS[kind])
        fit = voltine.fit_colonisation(
            repeat_visits(random, land, species),
            initial="~ woodland",
            colonisation="~ woodland + warmth",
            extinction="~ woodland + warmth",
            detection="~ wind",
            year_effects=year_effects,
        )
        found = fit.parameters().rename(columns={"parameter": "quantity"})
        found["truth"] = found["quantity"].map(species.effects)
        parts.append(found.eval(f"lower = estimate - {Z95} * se\nupper = estimate + {Z95} * se"))
        yearly = fit.yearly().set_index("year")
        for quantity, truth in species.truth(np.arange(land.side**2)).groupby("quantity"):
            own = yearly[[quantity, f"{quantity}_lower", f"{quantity}_upper"]]
            parts.append(truth.join(own.set_axis(["estimate", "lower", "upper"], axis=1), on="year"))
    return pd.concat(parts).assign(kind=f"{kind}, year_effects={year_effects}").dropna(subset=["truth", "estimate"])


def write_scheme(
    folder: Path, random: np.random.Generator, land: Land, species: dict[str, Species], visits_a_cell: float = 1.5
) -> dict[str, Any]:
    """Write the records, the covariates and two regions, and return the config that reads them."""
    n_years, n_cells = land.warmth.shape
    occupied = np.array([*(one.occupied for one in species.values()), *(random.random((10, n_years, n_cells)) < 0.7)])
    names = np.array([*species, *(f"Background sa{letter}" for letter in "abcdefghij")])
    of_cells = random.uniform(0, 0.8, (len(names), 1)) * random.standard_normal((len(names), n_cells))
    peak = random.uniform(60, 120, (len(names), 1))
    popularity = random.lognormal(0, 0.8, n_cells)
    records = []
    for year in range(n_years):
        n_visits = int(visits_a_cell * n_cells * (0.7 + 0.6 * year / n_years))
        drawn = random.choice(n_cells, n_visits, p=popularity / popularity.sum())
        cell, day = np.divmod(np.unique(drawn * DAYS + random.integers(0, DAYS, n_visits)), DAYS)
        of_visits = random.normal(0, 0.4, len(cell)) - 0.5 * ((day - peak) / 50) ** 2
        rate = np.exp(random.normal(-0.2, 0.2, (len(names), 1)) + of_cells[:, cell] + of_visits)
        taxon, visit = np.nonzero(occupied[:, year, cell] & (random.exponential(size=rate.shape) < rate))
        row, column = np.divmod(cell[visit], land.side)
        places = {"easting": WEST + 1000 * column + 500, "northing": SOUTH + 1000 * (land.side - row) - 500}
        date = np.datetime64(f"{FIRST_YEAR + year}-04-01") + day[visit]
        records.append(pd.DataFrame({"species": names[taxon], "date": date} | places))
    folder.mkdir(parents=True, exist_ok=True)
    pd.concat(records).to_csv(folder / "records.csv", index=False)
    for name, values in {"woodland": land.woodland[None], "warmth": 14 + land.warmth}.items():
        transform = rasterio.Affine(1000, 0, WEST, 0, -1000, SOUTH + 1000 * land.side)
        shape = {"count": len(values), "height": land.side, "width": land.side}
        with rasterio.open(
            folder / f"{name}.tif", "w", dtype="float32", crs=27700, transform=transform, **shape
        ) as out:
            out.write(values.reshape(-1, land.side, land.side))
    _write_regions(folder / "regions.geojson", 1000 * land.side)
    return {
        "grid": {"crs": "EPSG:27700"},
        "regions": {"path": "regions.geojson"},
        "rasters": {"woodland": {"path": "woodland.tif"}, "warmth": {"path": "warmth.tif", "first_year": FIRST_YEAR}},
        "records": {"path": "records.csv"},
        "occupancy": {"exclude": ["Background *"]},
        "colonisation": {},
    }


def _write_regions(path: Path, metres: int) -> None:
    import geopandas
    from shapely import box

    halves = [box(WEST, SOUTH + south, WEST + metres, SOUTH + south + metres // 2) for south in (metres // 2, 0)]
    geopandas.GeoDataFrame({"name": ["North", "South"]}, geometry=halves, crs=27700).to_file(path)


def beside_truth(folder: Path, land: Land, species: dict[str, Species]) -> pd.DataFrame:
    """Return a row for each estimate of a finished run, with its truth over the cells that have records in 3 years."""
    records = pd.read_csv(folder / "records.csv")
    cell = (land.side - 1 - (records["northing"] - SOUTH) // 1000) * land.side + (records["easting"] - WEST) // 1000
    n_years = records["date"].str[:4].groupby(cell).nunique()
    kept = n_years.index[n_years >= 3].to_numpy()
    cells_of = {"national": kept, "North": kept[kept < land.side**2 // 2], "South": kept[kept >= land.side**2 // 2]}
    truth = pd.concat(
        one.truth(cells).assign(species=name, region=region)
        for name, one in species.items()
        for region, cells in cells_of.items()
    )
    rates = pd.read_csv(folder / "results/tables/colonisation_rates.csv").merge(truth)
    effects = pd.read_csv(folder / "results/tables/colonisation_parameters.csv").rename(
        columns={"parameter": "quantity"}
    )
    effects["truth"] = [species[row.species].effects.get(row.quantity, np.nan) for row in effects.itertuples()]
    table = pd.concat([rates, effects.dropna(subset="truth").assign(region="national")], ignore_index=True)
    return table.assign(kind=table["species"].str.split().str[0])


def by_workflow(folder: Path, seed: int, n_species: int = 16) -> pd.DataFrame:
    """Simulate a scheme, run the workflow with its defaults, and return its estimates beside the truth."""
    random = np.random.default_rng(seed)
    land = Land.drawn(random, side=36, n_years=15)
    species = {}
    for letter in "abcdefghijklmnopqrstuvwxyz"[:n_species]:
        for kind, deviation in YEAR_DEVIATIONS.items():
            species[f"{kind} sa{letter}"] = Species.moving(random, land, deviation, field=0.4)
        if letter < "i":
            species[f"Static sa{letter}"] = Species.static(random, land)
    settings = write_scheme(folder, random, land, species) | {
        "report": {"enabled": False},
        "cubes": {"years": ["last"]},
    }
    run(folder, settings, cores=1)
    return beside_truth(folder, land, species)


def summary(table: pd.DataFrame) -> pd.DataFrame:
    """Return the coverage and the mean error of each kind of estimate. The two rates' effects are pooled."""
    table = table.assign(
        quantity=table["quantity"].str.replace(r".*:", "effect of ", regex=True),
        covered=table["truth"].between(table["lower"], table["upper"]),
        error=table["estimate"] - table["truth"],
    )
    if "region" in table:
        table.loc[table["region"] != "national", "quantity"] += ", by region"
    columns = {"n": ("covered", "size"), "coverage": ("covered", "mean"), "bias": ("error", "mean")}
    return table.groupby(["kind", "quantity"]).agg(**columns, mean_error=("error", lambda error: error.abs().mean()))


def study_of_api() -> pd.DataFrame:
    """Fit both kinds of species with and without year effects."""
    cases = [("Weather", False), ("Weather", True), ("Noisy", False), ("Noisy", True)]
    return pd.concat(by_api(seed, kind, year_effects=wanted) for kind, wanted in cases for seed in (1, 2, 3))


def clear_turnovers(table: pd.DataFrame) -> pd.DataFrame:
    """Count the species of each kind whose national turnover is clearly above zero in any year."""
    turnover = table.query("region == 'national' and quantity == 'turnover'")
    of_species = turnover.groupby(["kind", "seed", "species"]).agg(lower=("lower", "max"), mean=("estimate", "mean"))
    columns = {"species": ("mean", "size"), "confident_turnover": ("lower", lambda lower: (lower > 0).sum())}
    return of_species.groupby("kind").agg(**columns, highest_mean=("mean", "max"))


if __name__ == "__main__":
    parser = Parser(__doc__)
    ways = parser.add_subparsers(dest="way", required=True)
    ways.add_parser("api")
    of_workflow = ways.add_parser("workflow")
    of_workflow.add_folder()
    of_workflow.add_seeds()
    given = parser.parse_args()
    if given.way == "api":
        estimates = study_of_api()
    else:
        estimates = pd.concat(by_workflow(given.folder / str(seed), seed).assign(seed=seed) for seed in given.seeds)
        print(clear_turnovers(estimates).round(4).to_string())
    print(summary(estimates).round(3).to_string())

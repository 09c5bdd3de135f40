"""Write a release's folder with the Voltine that Python imports: `python -m tests.released.record v3`."""

import json
import re
import shutil
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import voltine
from tests.released import surface
from tests.released.running import files, run, run_project

CHECKOUT = Path(voltine.__file__).parents[2]
LATER_YEAR = 2017
ARCHIVE_TIME = 1_600_000_000

# Every model is spelled out, so that no change of a default moves these numbers.
SETTINGS = {
    "species_per_job": 2,
    "grid": {"crs": "EPSG:27700"},
    "regions": {"path": "inputs/regions.geojson"},
    "land_cover": {"path": "inputs/land_cover.tif", "classes": {"woodland": [1]}},
    "records": {"path": "inputs/records/*.csv"},
    "counts": {"path": "inputs/counts/*.csv", "visits": "inputs/visits/*.csv", "sites": "inputs/sites.csv"},
    "species": {"groups": {"All species": ["Simulated *"]}},
    "occupancy": {
        "exclude": ["Background *"],
        "model": "space_time",
        "psi": "~ north + woodland",
        "detection": "~ log(other_species) + I(other_species > 1)",
        "terms": {
            "walk": True,
            "region_walks": True,
            "field": True,
            "trend_field": True,
            "cell_effect": True,
            "detection_years": True,
            "season": True,
        },
    },
    "abundance": {"family": "poisson", "curve": "mixture", "broods": 1, "map": {"model": "space_time"}},
    "bootstrap": {"replicates": 20},
}


def write_repeated_counts(path):
    random = np.random.default_rng(1)
    counts = pd.MultiIndex.from_product([["Simulated 01"], range(20), range(3)], names=["species", "site", "visit"])
    animals = random.poisson(5, 20).repeat(3)
    counts.to_frame(index=False).assign(count=random.binomial(animals, 0.6)).to_csv(path, index=False)


def write_surface(project, path):
    described = {part: describe() for part, describe in surface.INTERFACE.items()}
    described |= {part: describe(project / "results") for part, describe in surface.OUTPUTS.items()}
    text = json.dumps(described, indent=1)
    one_line_lists = re.sub(r"\[\n[^][]*\]", lambda found: json.dumps(json.loads(found[0])), text)
    path.write_text(one_line_lists + "\n")


def finish_run(project, folder):
    """Analyse the project's simulated files as a scheme's own. The last year's wait in `later`."""
    unused = shutil.ignore_patterns("truth", "weather", "*.txt", ".*")
    shutil.copytree(project / "results" / "simulated", folder / "inputs", ignore=unused)
    for kind in ("records", "counts", "visits"):
        (folder / "later" / kind).mkdir(parents=True)
        shutil.move(folder / "inputs" / kind / f"{LATER_YEAR}.csv", folder / "later" / kind)

    # The first model is then abandoned, which leaves something to prune.
    abandoned = SETTINGS | {"occupancy": SETTINGS["occupancy"] | {"psi": "~ north"}}
    for settings in (abandoned, SETTINGS):
        (folder / "config.yaml").write_text(yaml.safe_dump(settings))
        run(folder, "snakemake", "--cores", 1, "--snakefile", CHECKOUT / "Snakefile", "--configfile", "config.yaml")
    for dated in (".snakemake", "results/logs"):
        shutil.rmtree(folder / dated)

    pruned = shutil.copytree(folder, folder.with_name("pruned"))
    run(pruned, "voltine", "prune", "config.yaml")
    (folder / "stale.txt").write_text("\n".join(sorted(files(folder).keys() - files(pruned).keys())) + "\n")


def write_archive(folder, path):
    """Pack a folder with nothing in it of the machine, the user or the time."""
    places = [str(place).encode() for place in (folder.parent, CHECKOUT, sys.prefix, f"{Path.home()}/")]
    if revealing := [name for name, content in files(folder).items() if any(place in content for place in places)]:
        sys.exit(f"These files hold a path of this machine: {revealing}")

    def anonymous(member):
        mode = 0o755 if member.isdir() else 0o644
        return member.replace(mtime=ARCHIVE_TIME, mode=mode, uid=0, gid=0, uname="", gname="", deep=False)

    with tarfile.open(path, "w:xz", format=tarfile.GNU_FORMAT) as archive:
        for entry in sorted(folder.iterdir()):
            archive.add(entry, entry.name, filter=anonymous)


def record(release):
    run(release, "voltine", "init", "project")
    shutil.copyfile(CHECKOUT / "docs" / "api.md", release / "api.md.txt")
    write_repeated_counts(release / "repeated.csv")
    with tempfile.TemporaryDirectory() as scratch:
        project, finished = Path(scratch, "project"), Path(scratch, "finished")
        run_project(release, project)
        write_surface(project, release / "surface.json")
        finish_run(project, finished)
        write_archive(finished, release / "finished.tar.xz")


if __name__ == "__main__":
    record(Path(__file__).parent / sys.argv[1])

"""Install the wheel outside the checkout, and follow the tutorial with it."""

import os
import subprocess
import sys
import sysconfig
import venv

import yaml

from tests.support import replaced
from tests.test_docs import ROOT, blocks
from voltine.config.maps import Simulation
from voltine.simulate.scheme import write_scheme


def test_the_tutorial_runs_from_an_installed_wheel(tmp_path):
    def shell(script, folder):
        path = {
            "PATH": f"{tmp_path / 'venv' / 'bin'}{os.pathsep}{os.environ['PATH']}",
            "PYTHONPATH": "",
        }
        # Snakemake must run under the new environment's Python, as it would if it were installed there.
        script = f'snakemake() {{ python -m snakemake "$@"; }}\n{script}'
        done = subprocess.run(
            ["bash", "-ec", script], cwd=folder, env=os.environ | path, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr[-4000:]
        return done.stdout

    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    venv.create(tmp_path / "venv", symlinks=True)
    shell(f"'{sys.executable}' -m pip --python venv/bin/python install --no-deps --no-index *.whl", tmp_path)
    # The dependencies are borrowed from this environment, whose own link to the checkout is not followed.
    (next((tmp_path / "venv").glob("lib/*/site-packages")) / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    assert str(tmp_path) in shell("python -c 'import voltine; print(voltine.WORKFLOW)'", tmp_path)

    _, start, *steps = blocks(ROOT / "docs" / "tutorial.md", "sh")
    shell(start, tmp_path)
    project = tmp_path / "my-scheme"
    write_scheme(
        Simulation(folder=str(project / "data"), species=3, years=4, cells=2000, records=20_000, transects=40), 1
    )
    config = replaced(blocks(ROOT / "docs" / "tutorial.md", "yaml")[0], "Pieris *", "Simulated *")
    assert "occupancy" not in yaml.safe_load(config)
    (project / "config" / "config.yaml").write_text(config + "occupancy: {exclude: Background*}\n")
    script = replaced("\n".join(steps), "Polyommatus icarus", "Simulated 03")
    output = shell(replaced(script, "2024", "2015"), project)
    assert "results/report/index.html" in output
    front_page = (project / "results" / "report" / "index.html").read_text()
    assert "Simulated 03" in front_page
    assert "Background" not in front_page
    assert {path.name for path in project.glob("*.*") if path.is_file()} == {"blue.tif", "tables.xlsx"}
    assert "already exists" in shell("voltine init . 2>&1 || true", project)


def test_the_workflow_passes_snakemakes_lint():
    done = subprocess.run([sys.executable, "-m", "snakemake", "--lint"], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr

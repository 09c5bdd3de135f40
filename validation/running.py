"""Run the workflow from Python, as a user would from a shell."""

import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

ROOT = Path(__file__).parents[1]


def demo_settings(*, whole: bool = False, **changes: Any) -> dict[str, Any]:
    """The demo's config, with keys of its sections changed. None removes a section.

    Unless it is wanted `whole`, it lacks the heights, the old atlas and the analyses that are not run by default.
    """
    settings = yaml.safe_load((ROOT / "config" / "config.yaml").read_text())
    if not whole:
        del settings["rasters"]
        del settings["colonisation"]
        del settings["frescalo"]
        del settings["simulate"]["old_atlas"]
        settings["records"]["path"] = settings["records"]["path"][0]
    for key, value in changes.items():
        settings[key] = settings[key] | value if isinstance(value, dict) and key in settings else value
    return {key: value for key, value in settings.items() if value is not None}


def example_settings(shared: Path, name: str) -> dict[str, Any]:
    """Return an example config of the reference data, with paths that hold from any folder."""
    text = (shared / "examples" / f"{name}.yaml").read_text()
    return yaml.safe_load(text.replace("../shared", str(shared)))


def command(folder: Path, settings: Mapping[str, Any], *options: str, cores: int | str = "all") -> list[str]:
    """Write the config into `folder`, and give the command that runs it from there."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "config.yaml").write_text(yaml.safe_dump(dict(settings), allow_unicode=True), encoding="utf-8")
    snakefile = ["--snakefile", str(ROOT / "Snakefile"), "--configfile", "config.yaml"]
    return [sys.executable, "-m", "snakemake", *snakefile, "--cores", str(cores), *options]


def run(
    folder: Path, settings: Mapping[str, Any], *options: str, cores: int | str = "all", check: bool = True, **popen: Any
) -> str:
    """Run the workflow in `folder` and return what it printed. With `check` off, it must fail instead."""
    line = command(folder, settings, *options, cores=cores)
    done = subprocess.run(line, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **popen)
    if (done.returncode == 0) != check:
        raise RuntimeError(f"The workflow ended with status {done.returncode}:\n{done.stdout[-6000:]}")
    return done.stdout

"""Start a project outside a checkout, from the workflow that the wheel carries."""

import os
import shutil
from pathlib import Path

from voltine.errors import InputError

_PACKAGE = Path(__file__).parents[1]
_BUNDLED = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parents[1]

WORKFLOW = str(_BUNDLED / "workflow" / "voltine.smk")
"""What a project's Snakefile includes. It is public, as `voltine.WORKFLOW`."""

_SNAKEFILE = '''"""Run `snakemake --cores all` here. The rules come from the installed Voltine, and upgrade with it."""

import voltine

if not workflow.overwrite_configfiles:

    configfile: "config/config.yaml"


include: voltine.WORKFLOW


rule all:
    input:
        str(FOLDER.provenance),
    default_target: True
'''


def start_project(folder: Path) -> list[Path]:
    """Write a Snakefile, the commented config and the profiles. Nothing that exists is overwritten."""
    profiles = sorted((_BUNDLED / "workflow").glob("profiles/*/config.yaml"))
    copies = {folder / "config" / "config.yaml": _BUNDLED / "config" / "config.yaml"}
    copies |= {folder / profile.relative_to(_BUNDLED / "workflow"): profile for profile in profiles}
    targets = [folder / "Snakefile", *copies]
    if taken := [str(path) for path in targets if os.path.lexists(path)]:
        raise InputError(f"{taken[0]} already exists. Choose another folder, or move that file away.")
    try:
        for target, source in copies.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, target)
        targets[0].write_text(_SNAKEFILE)
    except OSError as error:
        raise InputError(f"The project cannot be written to {folder}: {error.strerror}.") from None
    return targets

"""A TRIM command file is not a table, so it gets the keys that say the same of its data file."""

import json
import re
from pathlib import Path, PureWindowsPath

from voltine.errors import InputError
from voltine.readers.files.headerless import TRIM_COLUMNS


def refuse_command_file(name: str, lines: list[str]) -> None:
    """Stop if these are the first lines of a command file."""
    commands: dict[str, str] = {}
    for line in lines:
        word, *value = line.split(maxsplit=1) or [""]
        commands.setdefault(word.lower(), "".join(value).strip())
    if not commands.get("file") or not commands.keys() & {"ntimes", "ncovars"}:
        return
    weight = ["weight"] if commands.get("weight", "").lower() == "present" else []
    header = ", ".join([*TRIM_COLUMNS, *weight, *_covariates(lines, commands.get("ncovars", ""))])
    missing = f", missing: {commands['missing']}" if commands.get("missing") else ""
    path = json.dumps(_data_file(Path(name), commands["file"]), ensure_ascii=False)
    raise InputError(
        f"{name} is a TRIM command file. Give its data file instead, with `counts: {{path: {path}, header: [{header}]"
        f"{missing}}}`. If its times count from 1, add `first_year`. Its models are not read: set those in `abundance`."
    )


def _covariates(lines: list[str], number: str) -> list[str]:
    """Return a name for each covariate: its label as a formula would spell it, or else its number."""
    words = [re.sub(r"\W+", "_", line.strip()).strip("_") for line in lines if line.strip()]
    lowered = [word.lower() for word in words]
    labels = []
    if "labels" in lowered and "end" in lowered:
        labels = words[lowered.index("labels") + 1 : lowered.index("end")]
    n_covariates = min(int(number), len(lines) + 100) if number.isdecimal() else len(labels)
    return [labels[at] if at < len(labels) else f"covariate{at + 1}" for at in range(n_covariates)]


def _data_file(command_file: Path, written: str) -> str:
    """Return the data file's path. It is often written for another computer, and now lies beside the command file."""
    path = PureWindowsPath(written.strip('"'))
    beside = command_file.with_name(path.name) if path.name else command_file.parent
    return str(beside) if beside.is_file() else path.as_posix()

"""Each study and benchmark that the manual names can be imported, and accepts the arguments that it is given there."""

import argparse
import re
import runpy
import shlex
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMAND = re.compile(r"python -m ((?:validation|benchmarks)\.[^`\n#]+)")
COMMANDS = sorted({found.strip() for page in PAGES for found in COMMAND.findall(page.read_text(encoding="utf-8"))})


class Accepted(Exception):
    """Stops a command as soon as it has read its arguments."""


@pytest.mark.filterwarnings("ignore:.*found in sys.modules:RuntimeWarning")
@pytest.mark.parametrize("command", COMMANDS)
def test_a_documented_command_accepts_its_arguments(command, monkeypatch):
    parse_args = argparse.ArgumentParser.parse_args

    def parse_and_stop(parser):
        parse_args(parser)
        raise Accepted

    module, *arguments = shlex.split(command)
    monkeypatch.setattr(argparse.ArgumentParser, "parse_args", parse_and_stop)
    monkeypatch.setattr(sys, "argv", [module, *arguments])
    with pytest.raises(Accepted):
        runpy.run_module(module, run_name="__main__")


def test_the_manual_gives_a_command_for_every_study_and_benchmark():
    files = [path for package in ("validation", "benchmarks") for path in (ROOT / package).glob("*.py")]
    scripts = {f"{path.parent.name}.{path.stem}" for path in files if "__main__" in path.read_text(encoding="utf-8")}
    assert scripts == {command.split()[0] for command in COMMANDS}

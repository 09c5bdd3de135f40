"""The command-line arguments that the studies and the benchmarks have in common."""

import argparse
from collections.abc import Callable, Collection
from pathlib import Path


def _absolute(text: str) -> Path:
    return Path(text).resolve()


def _one_of(names: Collection[str]) -> Callable[[str], str]:
    """Return a check of a name. Before Python 3.12, argparse's own `choices` refuses an empty list of them."""

    def check(name: str) -> str:
        if name not in names:
            raise argparse.ArgumentTypeError(f"{name!r} is not one of {', '.join(map(repr, names))}")
        return name

    return check


class Parser(argparse.ArgumentParser):
    """A parser whose help is its module's docstring, with the lines as they were written."""

    def __init__(self, description: str | None = None, **options: object) -> None:
        super().__init__(description=description, formatter_class=argparse.RawDescriptionHelpFormatter, **options)

    def add_shared(self) -> None:
        """Require the folder of reference data, as `shared`."""
        self.add_argument("shared", type=_absolute, help="the folder of reference data")

    def add_folder(self, meaning: str = "where to keep the runs") -> None:
        """Require another folder, as `folder`."""
        self.add_argument("folder", type=_absolute, help=meaning)

    def add_size(self, name: str, default: int) -> None:
        """Allow a number that makes the study larger or smaller."""
        self.add_argument(name, type=int, nargs="?", default=default, help=f"how many (default: {default})")

    def add_seeds(self) -> None:
        """Allow any number of seeds, as `seeds`."""
        self.add_argument("seeds", type=int, nargs="*", default=[1, 2, 3], help="default: 1 2 3")

    def add_names(self, name: str, known: Collection[str], default: Collection[str] | None = None) -> None:
        """Allow any of the known names. With none, it is all of them unless there is a `default`."""
        listed = ", ".join(map(repr, known)).replace("%", "%%")
        self.add_argument(name, type=_one_of(known), nargs="*", default=list(default or known), help=f"any of {listed}")

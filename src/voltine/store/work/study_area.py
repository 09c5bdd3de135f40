"""The study area as a work file."""

from pathlib import Path

from voltine.covariates.grid import Grid
from voltine.covariates.study_area import StudyArea
from voltine.store.work.archive import Archive, write_archive


def write_study_area(path: Path, area: StudyArea) -> None:
    """Store the area, and its grid by itself for the jobs that need no more."""
    write_archive(path, [("grid", area.grid), ("area", area)])


def read_study_area(path: Path) -> StudyArea:
    """Read the grid with its land cover and regions."""
    return Archive(path)["area"]


def read_grid(path: Path | None) -> Grid | None:
    """Read the grid alone, if the run has a study area."""
    return Archive(path)["grid"] if path else None

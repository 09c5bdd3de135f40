"""The rise in detection once a recorder has shown that they know the species."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from voltine.inference.arrays import Array
from voltine.inference.smooths.columns import ByVisit
from voltine.inference.smooths.penalties import Penalty
from voltine.inference.smooths.terms.base import Parameter, TermDesign
from voltine.occupancy.space_time.spec import PRACTICE
from voltine.occupancy.space_time.terms.base import NEARLY_STILL, NO_COLUMNS, DetectionData, DetectionTerm, slow_walk

PRACTISED = 1
UNPRACTISED = 0
UNKNOWN = -1

_NEVER = np.iinfo(np.int64).max


@dataclass(frozen=True, kw_only=True)
class Learning(DetectionTerm):
    """A step for the visits of a practised recorder, and one for those whose recorder is unknown.

    The unpractised are a mix of those who would know the species and those who would not. That mix changes, as it does
    when a guide is published, so their visits also have a random walk over the years.
    """

    name: str = "learning"

    def reads(self, formula: str, available: Collection[str]) -> Collection[str]:
        return [PRACTICE]

    def design(self, data: DetectionData) -> TermDesign:
        if PRACTICE not in data.visits:
            return NO_COLUMNS
        practice = data.visits[PRACTICE].to_numpy()
        steps = {"practised": practice == PRACTISED, "unknown_recorder": practice == UNKNOWN}
        steps = {name: step for name, step in steps.items() if step.any() and not step.all()}
        if not steps:
            return NO_COLUMNS
        columns = np.column_stack(list(steps.values())).astype(float)
        columns -= np.average(columns, axis=0, weights=data.n_visits)
        walk = slow_walk(data, practice == PRACTISED) * (practice == UNPRACTISED)[:, None]

        def named_steps(coefficients: Array) -> list[Parameter]:
            return [Parameter(f"p:{name}", values) for name, values in zip(steps, coefficients.T, strict=False)]

        return TermDesign(
            columns=[ByVisit(columns), ByVisit(walk)],
            priors=[
                Penalty(self.name, len(steps), scale=2.0, estimated=False),
                Penalty("unpractised_walk", walk.shape[1], scale=0.2, start=NEARLY_STILL),
            ],
            report=named_steps,
        )


def practice_of(recorder: Array, cell: Array, moment: Array, detections: Array) -> Array:
    """Return whether each visit's recorder had already reported the species from another cell.

    A report from the same cell would not do, as it says more of the cell than of the recorder.

    Args:
        recorder: Each visit's recorder, as a code that is −1 if unknown.
        cell: Each visit's cell.
        moment: Whole numbers that put the visits in order of time. Visits at one moment do not count for each other.
        detections: The places of the visits on which the species was seen.

    Returns:
        `PRACTISED`, `UNPRACTISED` or `UNKNOWN` for each visit.

    >>> practice_of(np.array([0, 0, 0, 0, -1]), np.array([7, 7, 8, 7, 8]), np.arange(5), np.array([0, 2])).tolist()
    [0, 0, 1, 1, -1]
    """
    n_codes = int(recorder.max()) + 2  # the last entry serves the unknown recorders
    first_moment = np.full(n_codes, _NEVER)
    np.minimum.at(first_moment, recorder[detections], moment[detections])
    firsts = detections[moment[detections] == first_moment[recorder[detections]]]
    first_cell = np.full(n_codes, -1)
    np.maximum.at(first_cell, recorder[firsts], cell[firsts])
    elsewhere = detections[cell[detections] != first_cell[recorder[detections]]]
    first_elsewhere = np.full(n_codes, _NEVER)
    np.minimum.at(first_elsewhere, recorder[elsewhere], moment[elsewhere])

    known_since = np.where(cell == first_cell[recorder], first_elsewhere[recorder], first_moment[recorder])
    practice = np.where(moment > known_since, PRACTISED, UNPRACTISED).astype(np.int8)
    practice[recorder < 0] = UNKNOWN
    return practice

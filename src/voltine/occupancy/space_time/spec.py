"""The settings of a space-time model. The config imports this module, so it imports none of the model's code."""

from dataclasses import dataclass

DETECTION = "~ log(other_species) + I(other_species > 1)"
"""The default formula for detection."""

SEARCH_LENGTHS = {"duration": "log(duration + 1)", "distance": "log(distance + 0.1)"}
"""What that formula gains when effort is modelled and the visits have these columns, in minutes and kilometres."""

EFFORT_TERMS = ("sources", "recorders", "learning", "detection_cells")
"""The names of the terms that say how people looked."""

SOURCE_LABEL = "visit:source"
COMPLETE = "visit:complete"
RECORDER_CODE = "visit:recorder"
PRACTICE = "visit:practice"
ALONE = "visit:alone"
LONE_EFFORT = "visit:lone effort"
"""The names under which visits hold how they were made, which no column of a user's can have.

`RECORDER_CODE` is −1 where the recorder is unknown, and `PRACTICE` is as `learning` gives it.
`COMPLETE` is true if a visit would be on record whatever it found, and `ALONE` if it is there only for this species.
`LONE_EFFORT` is zero on a real visit. On a *lone trial* (see `fair_lists`) it is the number of its cell-year's visits.
"""


@dataclass(frozen=True, kw_only=True)
class SpaceTimeSettings:
    """All that a species' result depends on, apart from its data."""

    psi: str = "~ 1"
    detection: str = DETECTION
    source_detection: tuple[tuple[str, str], ...] = ()
    """The name and the formula of each source that has its own."""
    carried: tuple[str, ...] = ()
    """Those of the formulas' columns that came with the records, and so may have gaps, few values or none."""
    fair_lists: bool = False
    """Whether to leave out the visits that are `ALONE`, if the species can spare them."""
    max_fair_visits: int | None = None
    """With `fair_lists`, the most visits that a cell keeps in a year."""
    min_years: int = 1
    """The years with visits that a cell needed to be kept."""
    switched_off: tuple[str, ...] = ()
    """The names of the terms to leave out. One that the data cannot support is left out too, with a note."""
    min_sites: int = 5
    min_region_cells: int = 10
    replicates: int = 1000
    seed: int = 1

    @property
    def detection_formulas(self) -> list[str]:
        """The formula for detection, and then those of the sources."""
        return [self.detection, *(formula for _, formula in self.source_detection)]

"""The settings of a space-time model. The config imports this module, so it imports none of the model's code."""

from dataclasses import dataclass

DETECTION = "~ log(other_species) + I(other_species > 1)"
"""The default formula for detection."""

EFFORT_TERMS = ("sources", "recorders", "learning", "detection_cells")
"""The names of the terms that say how people looked."""


@dataclass(frozen=True, kw_only=True)
class SpaceTimeSettings:
    """All that a species' result depends on, apart from its data."""

    psi: str = "~ 1"
    detection: str = DETECTION
    switched_off: tuple[str, ...] = ()
    """The names of the terms to leave out. One that the data cannot support is left out too, with a note."""
    min_sites: int = 5
    min_region_cells: int = 10
    replicates: int = 1000
    seed: int = 1

"""What the records' columns offer to a formula for detection."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class RecordColumns:
    """The names that the checks of a config and the models need."""

    carried: tuple[str, ...] = ()
    """The columns that the visits of each source and recorder carry."""
    spare: tuple[str, ...] = ()
    """The files' other columns that a formula could name, as it would spell them."""
    sources: tuple[str, ...] = ()
    has_recorders: bool = False

"""Tell a full disk from other faults."""

import errno
from pathlib import Path


def lack_of_room(error: Exception, folder: Path) -> str | None:
    """What to tell the user, if the error means that nothing more can be written under the folder."""
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"There is no room to write under {folder} ({error.strerror}). Free some and run again."
    return None

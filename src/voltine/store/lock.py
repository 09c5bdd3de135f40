"""Keep two runs out of one results folder, with a lock that ends with its process even if that is killed."""

from pathlib import Path
from typing import IO

from voltine.errors import InputError


def lock(folder: Path) -> IO[str]:
    """The folder is held until the returned file is closed. A file system without locks is used unguarded."""
    folder.mkdir(parents=True, exist_ok=True)
    file = (folder / ".lock").open("w")
    try:
        import fcntl

        fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        file.close()
        raise InputError(f"Another run is writing to {folder}. Wait for it, or choose another `results`.") from None
    except (OSError, ImportError):
        pass
    return file

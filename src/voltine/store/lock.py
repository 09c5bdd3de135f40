"""Keep two runs out of one results folder, with a lock that ends with its process even if that is killed."""

import errno
import logging
import os
import re
import socket
from pathlib import Path
from typing import IO

from voltine.errors import InputError
from voltine.store.ownership.paths import is_plain_file

logger = logging.getLogger(__name__)


def lock(folder: Path) -> IO[str]:
    """The folder is held until the returned file is closed or, where there are no locks, until the process ends."""
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / ".lock"
    if os.path.lexists(path) and not _is_a_lock(path):
        raise InputError(f"{path} is not Voltine's lock, which needs that name. Move it, or choose another `results`.")
    file = path.open("a+")
    if not _claimed(file):
        file.close()
        raise InputError(f"Another run is writing to {folder}. Wait for it, or choose another `results`.")
    return file


def _is_a_lock(path: Path) -> bool:
    """A lock is empty, or names its holder."""
    if not is_plain_file(path):
        return False
    # Closing any handle on a file ends this process's lock on it, so the usual empty one is not opened.
    return not path.stat().st_size or re.fullmatch(rb"\S+ [\d.]+ \d+", path.read_bytes()) is not None


def _claimed(file: IO[str]) -> bool:
    try:
        import fcntl

        fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (OSError, ImportError) as error:
        held = getattr(error, "errno", None) in (errno.EAGAIN, errno.EACCES)
        return not held and _claimed_by_name(file)
    return True


def _claimed_by_name(file: IO[str]) -> bool:
    """Without locks, the file names the process that holds it. Only its own machine can tell if that still runs."""
    file.seek(0)
    holder, own = file.read(), _name_of(os.getpid())
    pid = holder.rpartition(" ")[2]
    if holder != own and pid.isdigit() and holder == _name_of(int(pid)):
        return False
    file.truncate(0)
    file.write(own)
    file.flush()
    logger.warning("This file system has no locks, so only runs on this machine are kept out of the results folder.")
    return True


def _name_of(pid: int) -> str:
    """What no later process will share, or nothing if this one has ended."""
    import psutil

    try:
        process = psutil.Process(pid)
        return (
            "" if process.status() == psutil.STATUS_ZOMBIE else f"{socket.gethostname()} {process.create_time()} {pid}"
        )
    except psutil.Error:
        return ""

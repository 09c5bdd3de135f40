"""End a run on Ctrl-C with one line.

A job spends its first moments in Snakemake's imports, where Ctrl-C would print a traceback. So jobs start with it
ignored, and the run passes it on to them as SIGTERM, which ends a process silently until it is ready to tidy up.
"""

import atexit
import contextlib
import os
import signal
import threading
import time
from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, NoReturn

if TYPE_CHECKING:
    import psutil

IGNORE_IN_SHELL = "trap '' INT; "
"""What the shell that starts a job must do first."""

_MESSAGE = b"\nVoltine stopped at your request. Run the same command to carry on from here.\n"
_STATUS = 128 + signal.SIGINT
_STREAMS = (1, 2)
_PAUSE_SECONDS = 0.05
_PATIENCE_SECONDS = 30


class Interruption:
    """Handles Ctrl-C in Snakemake's own process."""

    def __init__(self) -> None:
        self._has_happened = False
        self._stop_scheduling: Callable[[], None] | None = None
        self._spared: Collection[int] = ()
        self._ended: set[psutil.Process] = set()

    def watch(self) -> None:
        """A run that was started with Ctrl-C ignored, or by a program that handles it, is left as it is."""
        is_main_thread = threading.current_thread() is threading.main_thread()
        if is_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, self._stop)

    def pass_on_to_jobs(self, stop_scheduling: Callable[[], None], *, spared: Collection[int]) -> None:
        """Let a local run end by ending its jobs, so that Snakemake is never cut short as it writes its records.

        The processes in `spared`, and their children, end by themselves.
        """
        self._stop_scheduling = stop_scheduling
        self._spared = spared

    @property
    def is_watched(self) -> bool:
        return signal.getsignal(signal.SIGINT) == self._stop

    def _stop(self, *_: object) -> None:
        """On a cluster, `SystemExit` makes Snakemake cancel the jobs."""
        if self._has_happened:
            raise SystemExit(_STATUS)
        self._has_happened = True
        os.write(2, _MESSAGE)
        _fall_silent()  # Snakemake would now report each job as failed. Its log still does.
        if self._stop_scheduling is None:
            raise SystemExit(_STATUS)
        threading.Thread(target=self._end_jobs, args=[self._stop_scheduling], daemon=True).start()
        atexit.register(self._wait_for_jobs)

    def _end_jobs(self, stop_scheduling: Callable[[], None]) -> None:
        """Again and again, since a job may be just about to start."""
        import psutil

        stop_scheduling()
        while True:
            with contextlib.suppress(psutil.Error):
                shells = [child for child in psutil.Process().children() if child.pid not in self._spared]
                for process in [one for shell in shells for one in (shell, *shell.children(recursive=True))]:
                    if process not in self._ended:
                        self._ended.add(process)
                        with contextlib.suppress(psutil.Error):
                            process.terminate()
            time.sleep(_PAUSE_SECONDS)

    def _wait_for_jobs(self) -> None:
        """The results folder stays locked until they have tidied up."""
        import psutil

        deadline = time.monotonic() + _PATIENCE_SECONDS
        for process in list(self._ended):
            with contextlib.suppress(psutil.Error):
                while process.status() != psutil.STATUS_ZOMBIE and time.monotonic() < deadline:
                    time.sleep(_PAUSE_SECONDS)


def end_job_quietly() -> None:
    """From now on a job that is told to end removes its drafts and stops its Dask workers, and says nothing.

    One that started with Ctrl-C ignored goes on ignoring it. Its run would report it if it were the first to end.
    """
    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
        signal.signal(signal.SIGINT, _end_job)
    signal.signal(signal.SIGTERM, _end_job)


def _end_job(*_: object) -> NoReturn:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    _fall_silent()
    raise SystemExit(_STATUS)


def _fall_silent() -> None:
    nowhere = os.open(os.devnull, os.O_WRONLY)
    for stream in _STREAMS:
        os.dup2(nowhere, stream)

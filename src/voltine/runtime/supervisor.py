"""The run as a whole, in Snakemake's own process: its claim on the results folder, its start and its end."""

import atexit
import contextlib
import time
from collections.abc import Callable, Mapping
from typing import IO, Any

from voltine.config import Config
from voltine.errors import InputError
from voltine.runtime.batches import Capacity
from voltine.runtime.clean_up import remove_results
from voltine.runtime.messages import greeting, summary
from voltine.runtime.reserving import require_names, reserve_names
from voltine.runtime.room import lack_of_room
from voltine.runtime.watcher import Watcher
from voltine.store.atomic import recorded_in
from voltine.store.folder import ResultFolder
from voltine.store.lock import lock


class Supervisor:
    """Looks after one run from its first job to its last. `given` is the config as the user wrote it."""

    def __init__(self, config: Config, given: Mapping[str, Any]) -> None:
        self.config = config
        self.folder = ResultFolder(config.results)
        self._given = given
        self._lock: IO[str] | None = None
        self._watcher: Watcher | None = None
        self._began = time.monotonic()

    def start(self, capacity: Capacity, awaited: Callable[[], list[str]]) -> None:
        """Claim the results folder. `awaited` gives the outputs of the unfinished jobs."""
        self._lock = lock(self.folder.root)
        self._prepare_folder(capacity)
        atexit.register(self._save_manifest)
        for line in greeting(self.config, self._given):
            print(line, flush=True)
        self._watcher = Watcher(self.folder, awaited, capacity.slots)
        self._watcher.start()

    def _prepare_folder(self, capacity: Capacity) -> None:
        try:
            reserve_names(self.config, self.folder)
            with recorded_in(self.folder.manifest):
                capacity.write(self.folder.capacity)
        except OSError as error:
            if message := lack_of_room(error, self.folder.root):
                raise InputError(message) from None
            raise

    def _save_manifest(self) -> None:
        """The journal is complete without this, so a full disk loses nothing."""
        with contextlib.suppress(OSError):
            self.folder.manifest.save()

    def delete_outputs(self, delete_declared: Callable[[], bool], *, dry_run: bool) -> None:
        """Do `--delete-all-output`.

        `delete_declared` is Snakemake's own deletion, which knows only the rules' outputs and spares no one's file. It
        returns whether its targets were the whole run, in which case the pages and maps go too.
        """
        if dry_run or not self.folder.root.exists():
            require_names(self.config, self.folder)
            delete_declared()
            return
        with lock(self.folder.root):
            require_names(self.config, self.folder)
            self.folder.manifest.save()
            if delete_declared():
                remove_results(self.folder)
            self.folder.manifest.save()

    def finish(self) -> None:
        """Stop reporting the progress, and print the summary."""
        if self._watcher:
            self._watcher.stopped.set()
        print("", *summary(self.config, self.folder, time.monotonic() - self._began), sep="\n")

"""The run as a whole, in Snakemake's own process: its claim on the results folder, and what it tells its user."""

import atexit
import contextlib
import json
import os
import time
from collections.abc import Callable, Mapping
from typing import IO, Any

from voltine.config import Config
from voltine.config.occupancy import yearly_keys_in
from voltine.errors import InputError
from voltine.runtime.batches import STEPS, Capacity
from voltine.runtime.clean_up import remove_results
from voltine.runtime.progress import Watcher, duration
from voltine.runtime.reserving import require_names, reserve_names
from voltine.runtime.room import lack_of_room
from voltine.store.atomic import recorded_in
from voltine.store.folder import ResultFolder
from voltine.store.lock import lock

_SHOWN_WARNINGS = 12


class Supervisor:
    """`given` is the config as the user wrote it."""

    def __init__(self, config: Config, given: Mapping[str, Any]) -> None:
        self.config, self._given, self.folder = config, given, ResultFolder(config.results)
        self._lock: IO[str] | None = None
        self._watcher: Watcher | None = None
        self._began = time.monotonic()

    @property
    def started(self) -> bool:
        return self._lock is not None

    def start(self, capacity: Capacity, awaited: Callable[[], list[str]]) -> None:
        """Claim the results folder. `awaited` gives the outputs of the unfinished jobs."""
        self._lock = lock(self.folder.root)
        self._prepare_folder(capacity)
        atexit.register(self._save_manifest)
        if greeting := self.greeting():
            print(greeting, flush=True)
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
        if self._watcher:
            self._watcher.stopped.set()
        print(f"\n{self.summary()}")

    def greeting(self) -> str:
        """The models that the run uses where the config leaves them open."""
        abundance = self.config.abundance
        broods = (
            "Abundance: each species' broods are found from its counts, the default. `broods: 1` fixes them at one."
        )
        by_default = abundance and abundance.broods is None and abundance.method == "gai"
        return "\n".join(
            filter(None, [self._occupancy_model(), broods if by_default else "", self._sensitive_species()])
        )

    def _sensitive_species(self) -> str:
        config = self.config
        if not config.species.sensitive:
            return ""
        lines = [
            f"Sensitive species make no visits for the others. Publish {self.folder.report}{os.sep} and nothing else."
        ]
        if config.has_atlas and not config.has_study_area:
            lines.append("With no `regions` or `land_cover` the grid follows the data, so every map is at 10 km.")
        return "\n".join(lines)

    def _occupancy_model(self) -> str:
        if not self.config.occupancy:
            return ""
        model, given = self.config.occupancy.model, self._given.get("occupancy") or {}
        if "model" in given:
            return f"Occupancy: the model is {model}."
        if model == "space_time":
            return "Occupancy: the model is space_time, the default. `model: occupancy` gives the yearly one."
        keys = ", ".join(yearly_keys_in(given))
        return f"Occupancy: the yearly model, as the config sets {keys}. `model: space_time` suits sparse data better."

    def summary(self) -> str:
        """What was fitted, the warnings, and where to look."""
        lines = [f"Finished in {duration(time.monotonic() - self._began)}."]
        if any(self.folder.tallies.glob("*-provenance.json")):  # else the record is an earlier run's
            lines += self._of_record(json.loads(self.folder.provenance.read_text(encoding="utf-8")))
        lines.append(f"The {'SIMULATED ' * bool(self.config.simulate)}results are in {self.folder.root}{os.sep}")
        if self.config.has_atlas:
            lines.append(f"Open {self.folder.report / 'index.html'} to see the atlas.")
        return "\n".join(lines)

    def _of_record(self, record: dict[str, Any]) -> list[str]:
        fits, warnings, lines = record["fits"], record["warnings"], []
        for analysis, species in record["species"].items():
            name, lacking = STEPS[analysis], species["analysed"] - species["with_index"]
            why = f" {self.folder.table('index', analysis)} says why the rest have none." * bool(lacking)
            lines.append(
                f"{name[0].upper()}{name[1:]}: {species['with_index']:,} of {species['analysed']:,} species have an "
                f"index.{why}"
            )
        lines.append(f"{fits['reused']} fits reused, {fits['computed']} computed.")
        if removed := [path for path in record["removed"] if not path.endswith((".zip", ".json", ".log"))]:
            lines.append(f"Removed, as the config no longer asks for them: {', '.join(removed)}")
        lines += [f"Warning: {warning}" for warning in warnings[:_SHOWN_WARNINGS]]
        if len(warnings) > _SHOWN_WARNINGS:
            lines.append(f"{len(warnings) - _SHOWN_WARNINGS} more warnings are in {self.folder.provenance}.")
        return lines

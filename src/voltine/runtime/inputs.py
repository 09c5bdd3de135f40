"""The user's files that each key of the config names."""

import json
import time
from pathlib import Path

from voltine.config import Config
from voltine.readers.files.paths import expand
from voltine.runtime.file_hashes import content_hashes


class InputFiles:
    """`simulated_stamp` stands for the files that the run itself simulates."""

    def __init__(self, config: Config, simulated_stamp: Path) -> None:
        self.config, self.simulated_stamp, self._planned_at = config, simulated_stamp, time.time()

    def _patterns(self, key: str) -> list[str]:
        """The paths and globs under a config key."""
        section = getattr(self.config, key)
        if not section:
            return []
        if key == "weather":
            return section.stations
        if key == "report":
            return section.species_table.path if section.species_table else []
        if key == "rasters":
            return [raster.path for raster in section.values()]
        if key == "regions":
            return [one.path for one in section.polygons]
        if key == "occupancy":
            return section.range_paths()
        if key == "counts":
            return [
                path
                for table in (section, section.visits, section.sites, section.totals)
                if table
                for path in table.path
            ]
        return [section.path] if isinstance(section.path, str) else section.path

    def _is_simulated(self, pattern: str) -> bool:
        path, folder = Path(pattern).expanduser().resolve(), self.simulated_stamp.parent.resolve()
        return bool(self.config.simulate) and path.is_relative_to(folder)

    def _given_files(self, *keys: str) -> list[Path]:
        patterns = [pattern for key in keys for pattern in self._patterns(key) if not self._is_simulated(pattern)]
        return [path for pattern in patterns for path in expand([pattern])]

    def files(self, *keys: str) -> list[str]:
        """A rule's inputs under these config keys.

        Snakemake refuses a file that is dated in the future, as one from another time zone's zip may be. So that is
        left out, and followed by its hash alone.
        """
        simulated = any(self._is_simulated(pattern) for key in keys for pattern in self._patterns(key))
        given = [
            str(path)
            for path in self._given_files(*keys)
            if max(path.stat().st_mtime, path.lstat().st_mtime) <= self._planned_at
        ]
        return given + [str(self.simulated_stamp)] * simulated

    def file_hashes(self, *keys: str) -> str:
        """A rule's parameter that changes with the content of the files under these config keys."""
        return json.dumps(content_hashes(self._given_files(*keys)))

"""The user's files that each key of the config names."""

import json
import time
from pathlib import Path

from voltine.config import Config
from voltine.config.base import Section
from voltine.readers.files.paths import expand
from voltine.runtime.file_hashes import content_hashes


class InputFiles:
    """Finds the files under the config's keys. `simulated_stamp` stands for those that the run itself simulates."""

    def __init__(self, config: Config, simulated_stamp: Path) -> None:
        self.config = config
        self.simulated_stamp = simulated_stamp
        self._planned_at = time.time()

    @property
    def keys(self) -> list[str]:
        """The keys of the config that name any file."""
        return [key for key in Config.model_fields if self._patterns(key)]

    def _patterns(self, *keys: str) -> list[str]:
        """List the paths and globs under some keys, each of which holds a section or a section for each name."""
        patterns = []
        for key in keys:
            value = getattr(self.config, key)
            for section in value.values() if isinstance(value, dict) else [value]:
                if isinstance(section, Section):
                    patterns += section.input_paths()
        return patterns

    def _is_simulated(self, pattern: str) -> bool:
        if not self.config.simulate:
            return False
        return Path(pattern).expanduser().resolve().is_relative_to(self.simulated_stamp.parent.resolve())

    def _given_files(self, *keys: str) -> list[Path]:
        patterns = [pattern for pattern in self._patterns(*keys) if not self._is_simulated(pattern)]
        return [path for pattern in patterns for path in expand([pattern])]

    def _is_from_the_future(self, path: Path) -> bool:
        return max(path.stat().st_mtime, path.lstat().st_mtime) > self._planned_at

    def files(self, *keys: str) -> list[str]:
        """List a rule's inputs under these config keys.

        Snakemake refuses a file that is dated in the future, as one from another time zone's zip may be. So that is
        left out, and followed by its hash alone.
        """
        files = [str(path) for path in self._given_files(*keys) if not self._is_from_the_future(path)]
        if any(map(self._is_simulated, self._patterns(*keys))):
            files.append(str(self.simulated_stamp))
        return files

    def file_hashes(self, *keys: str) -> str:
        """Return a rule's parameter that changes with the content of the files under these config keys."""
        return json.dumps(content_hashes(self._given_files(*keys)))

"""Write the atlas's maps. A file is named after what it shows, so one that exists is up to date.

Each is a script that hands a PNG to the page, which can then read its pixels even when it is opened from disk.
"""

import base64
from collections.abc import Callable
from pathlib import Path

from voltine.covariates.geometry import metres_per_unit
from voltine.covariates.grid import Grid
from voltine.report.maps import Canvas
from voltine.store.atomic import write_bytes
from voltine.store.ownership.manifest import Manifest
from voltine.store.packing import digest


class MapFiles:
    """The map files of one atlas, and the canvases on which they are drawn."""

    def __init__(self, manifest: Manifest, grid: Grid, *, all_coarse: bool, code_version: str) -> None:
        """With `all_coarse`, every map is as coarse as a sensitive species'."""
        metres = metres_per_unit(grid.crs)
        self._manifest = manifest
        self._coarse = Canvas.of(grid, metres, sensitive=True)
        self._usual = self._coarse if all_coarse else Canvas.of(grid, metres, sensitive=False)
        self._basis = digest((grid, all_coarse, code_version))

    def canvas(self, *, is_sensitive: bool) -> Canvas:
        """Return the canvas of a map, which has pixels of 10 km or more if the map shows a sensitive species."""
        return self._coarse if is_sensitive else self._usual

    def name(self, label: str, content: object, *, is_sensitive: bool) -> str:
        """Return the name that `write` gives to a map."""
        return f"{label}-{digest((self._basis, content, is_sensitive))[:10]}.js"

    def write(
        self, folder: Path, label: str, content: object, draw: Callable[[Canvas], bytes], *, is_sensitive: bool
    ) -> str:
        """Draw a map, unless its file is there.

        Args:
            folder: Where the file goes.
            label: The readable part of its name.
            content: What it shows. It is hashed for the rest of the name.
            draw: Makes the PNG, on the canvas that it is given.
            is_sensitive: Whether it shows a sensitive species.

        Returns:
            The file's name.
        """
        name = self.name(label, content, is_sensitive=is_sensitive)
        if not self._manifest.owns(folder / name):
            png = base64.b64encode(draw(self.canvas(is_sensitive=is_sensitive))).decode()
            write_bytes(folder / name, f'voltineLayer("{name}","{png}");\n'.encode())
        return name

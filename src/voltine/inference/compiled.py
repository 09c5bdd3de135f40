"""Compile numerical kernels with Numba on first use, and keep the machine code between runs.

A kernel has one signature, read from its annotations. Jobs that compile it at the same moment therefore
write identical cache files, and it does not matter which of them wins. The cache lives outside the
installation, which may be read-only. A job that calls no kernel never loads Numba.
"""

import contextlib
import functools
import hashlib
import os
import shutil
import threading
import typing
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered so that they vectorise, but NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz", "arcp"}}
_compiling = threading.Lock()
_unregistered: list[Callable[..., Any]] = []


def helper(function: Function) -> Function:
    """Mark a function that only kernels call. It must live in its caller's package, or in `elementary`."""
    _unregistered.append(function)
    return function


def kernel(function: Function) -> Function:
    """Compile `function` when first called, converting array arguments to their annotated types."""
    hints = typing.get_type_hints(function, include_extras=True)
    arguments = [hint for name, hint in hints.items() if name != "return"]
    layouts = [getattr(hint, "__metadata__", None) for hint in arguments]
    inputs = [(place, np.dtype(layout[0])) for place, layout in enumerate(layouts) if layout and not layout[2]]

    @functools.cache
    def machine_code() -> Callable[..., Any]:
        with _compiling:
            return _compile(function, tuple(map(_numba_type, arguments)))

    @functools.wraps(function)
    def call(*given: Any) -> Any:
        values = list(given)
        for place, dtype in inputs:
            values[place] = np.ascontiguousarray(values[place], dtype)
        return machine_code()(*values)

    return cast(Function, call)


def _numba_type(hint: Any) -> Any:
    import numba

    if layout := getattr(hint, "__metadata__", None):
        dtype, dimensions, written = layout
        return numba.types.Array(numba.from_dtype(np.dtype(dtype)), dimensions, "C", readonly=not written)
    return {float: numba.float64, int: numba.int64, bool: numba.boolean}[hint]


def _compile(function: Callable[..., Any], signature: tuple[Any, ...]) -> Callable[..., Any]:
    import numba.extending

    while _unregistered:
        numba.extending.register_jitable(**_OPTIONS, forceinline=True)(_unregistered.pop())
    config: Any = numba.config
    previous, config.CACHE_LOCATOR_CLASSES = config.CACHE_LOCATOR_CLASSES, f"{__name__}.{CacheLocator.__name__}"
    try:
        return numba.njit(signature, cache=True, nogil=True, **_OPTIONS)(function)
    except Exception:
        # An unwritable, full or damaged cache costs time only. A fault in the kernel is raised again below.
        with contextlib.suppress(RuntimeError):  # there may be no home folder
            shutil.rmtree(_cache_folder(function), ignore_errors=True)
        return numba.njit(signature, nogil=True, **_OPTIONS)(function)
    finally:
        config.CACHE_LOCATOR_CLASSES = previous


class CacheLocator:
    """Tells Numba where a kernel's machine code is. Copies of Voltine with the same source share it."""

    def __init__(self, folder: Path, source: str) -> None:
        self._folder, self._py_file = folder, source

    @classmethod
    def from_function(cls, function: Callable[..., Any], source: str) -> Self:
        return cls(_cache_folder(function), source)

    def ensure_cache_path(self) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)

    def get_cache_path(self) -> str:
        return str(self._folder)

    def get_source_stamp(self) -> str:
        return self._folder.name

    def get_disambiguator(self) -> str:
        return "0"


def _cache_folder(function: Callable[..., Any]) -> Path:
    """A folder named after the source of the kernel and its helpers, whose changes Numba would miss."""
    kernels = _kernel_source(Path(function.__code__.co_filename).parent)
    source = hashlib.sha256(kernels + repr((function.__module__, function.__annotations__)).encode())
    base = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(base) / "voltine" / f"{function.__name__}-{source.hexdigest()[:16]}"


@functools.cache
def _kernel_source(package: Path) -> bytes:
    texts = (
        path.read_bytes()
        for path in [Path(__file__), Path(__file__).with_name("elementary.py"), *sorted(package.glob("[!.]*.py"))]
    )
    return b"".join(text for text in texts if b"@kernel" in text or b"@helper" in text)

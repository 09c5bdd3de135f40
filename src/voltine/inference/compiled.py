"""Compile numerical kernels with Numba on first use, and keep the machine code between runs.

A kernel has one signature, read from its annotations. Jobs that compile it at the same moment therefore
write identical cache files, and it does not matter which of them wins. The cache lives outside the
installation, which may be read-only.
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
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered so that they vectorise, but NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz", "arcp"}}
_SCALARS = {float: numba.float64, int: numba.int64, bool: numba.boolean}
_compiling = threading.Lock()


def helper(function: Function) -> Function:
    """Mark a function that only kernels call. It must live in its caller's package."""
    return cast(Function, numba.njit(**_OPTIONS, forceinline=True)(function))


def kernel(function: Function) -> Function:
    """Compile `function` when first called, converting array arguments to their annotated types."""
    hints = typing.get_type_hints(function, include_extras=True)
    arguments = [hint for name, hint in hints.items() if name != "return"]
    layouts = [getattr(hint, "__metadata__", None) for hint in arguments]
    inputs = [(place, np.dtype(layout[0])) for place, layout in enumerate(layouts) if layout and not layout[2]]

    @functools.cache
    def machine_code() -> Callable[..., Any]:
        signature = tuple(
            numba.types.Array(numba.from_dtype(np.dtype(layout[0])), layout[1], "C", readonly=not layout[2])
            if layout
            else _SCALARS[hint]
            for hint, layout in zip(arguments, layouts, strict=True)
        )
        with _compiling:
            return _compile(function, signature)

    @functools.wraps(function)
    def call(*given: Any) -> Any:
        values = list(given)
        for place, dtype in inputs:
            values[place] = np.ascontiguousarray(values[place], dtype)
        return machine_code()(*values)

    return cast(Function, call)


def _compile(function: Callable[..., Any], signature: tuple[Any, ...]) -> Callable[..., Any]:
    config: Any = numba.config
    previous, folder = config.CACHE_DIR, None
    try:
        folder = _cache_folder(function)
        config.CACHE_DIR = str(folder)
        return numba.njit(signature, cache=True, **_OPTIONS)(function)
    except Exception:
        # An unwritable, full or damaged cache costs time only. A fault in the kernel is raised again below.
        if folder is not None:
            shutil.rmtree(folder, ignore_errors=True)
        return numba.njit(signature, **_OPTIONS)(function)
    finally:
        config.CACHE_DIR = previous


def _cache_folder(function: Callable[..., Any]) -> Path:
    """A folder named after the source of the kernel and its helpers, whose changes Numba would miss."""
    source = hashlib.sha256(Path(__file__).read_bytes() + repr(function.__annotations__).encode())
    for path in sorted(Path(function.__code__.co_filename).parent.glob("*.py")):
        with contextlib.suppress(OSError):
            text = path.read_bytes()
            if b"@kernel" in text or b"@helper" in text:
                source.update(text)
    base = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    folder = Path(base) / "voltine" / f"{function.__name__}-{source.hexdigest()[:16]}"
    folder.mkdir(parents=True, exist_ok=True)
    return folder

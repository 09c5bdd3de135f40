"""Bytes for plain data, arrays, tables and Voltine's dataclasses. Unlike a pickle, they cannot run code."""

import dataclasses
import hashlib
import importlib
from typing import Any

import msgpack
import numpy as np
import pandas as pd
import pyarrow as pa

from voltine.inference.frames import no_rows

_ARRAY, _OBJECTS, _TABLE, _DATACLASS, _TUPLE, _NO_ROWS, _LABELS = range(7)


def pack(value: Any) -> bytes:
    """Equal values give equal bytes."""
    return msgpack.packb(value, default=_encode, strict_types=True)


def unpack(content: bytes) -> Any:
    """The inverse of `pack`. Arrays come back read-only."""
    return msgpack.unpackb(content, ext_hook=_decode, strict_map_key=False)


def digest(value: Any) -> str:
    """A hash of the value's content."""
    return hashlib.sha256(msgpack.packb(value, default=_hashed, strict_types=True)).hexdigest()[:32]


def _hashed(value: Any) -> Any:
    """Like `_encode`, but without copying arrays, which are the bulk of what is hashed."""
    if isinstance(value, np.ndarray) and value.dtype != object:
        return [
            value.dtype.str,
            list(value.shape),
            hashlib.sha256(np.ascontiguousarray(value).ravel().view(np.uint8).data).digest(),
        ]
    if isinstance(value, pd.Categorical):
        return ["labels", value.categories.tolist(), value.codes]
    if dataclasses.is_dataclass(value):
        return [type(value).__name__, *(getattr(value, field.name) for field in dataclasses.fields(value))]
    return list(value) if isinstance(value, tuple) else _encode(value)


def _encode(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if value is pd.NA:
        return None
    if isinstance(value, tuple):
        return msgpack.ExtType(_TUPLE, pack(list(value)))
    if isinstance(value, np.ndarray):
        if value.dtype == object:
            return msgpack.ExtType(_OBJECTS, pack(value.tolist()))
        return msgpack.ExtType(_ARRAY, pack([value.dtype.str, list(value.shape), value.tobytes()]))
    if isinstance(value, pd.Categorical):
        return msgpack.ExtType(_LABELS, pack([value.categories.tolist(), value.codes]))
    if isinstance(value, pd.DataFrame) and not len(value) and value.to_numpy().dtype == object:
        return msgpack.ExtType(_NO_ROWS, pack(value.columns.tolist()))
    if isinstance(value, pd.DataFrame):
        table, sink = pa.Table.from_pandas(value, preserve_index=False, nthreads=1), pa.BufferOutputStream()
        with pa.ipc.new_stream(sink, table.schema) as writer:
            writer.write_table(table)
        return msgpack.ExtType(_TABLE, sink.getvalue().to_pybytes())
    if dataclasses.is_dataclass(value):
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        return msgpack.ExtType(_DATACLASS, pack([type(value).__module__, type(value).__name__, fields]))
    raise TypeError(f"cannot store a {type(value).__name__}")


def _decode(code: int, content: bytes) -> Any:
    if code == _TABLE:
        return pa.ipc.open_stream(content).read_all().to_pandas(use_threads=False)
    parts = unpack(content)
    if code == _NO_ROWS:
        return no_rows(parts)
    if code == _ARRAY:
        return np.frombuffer(parts[2], dtype=parts[0]).reshape(parts[1])
    if code == _OBJECTS:
        return np.array(parts, dtype=object)
    if code == _LABELS:
        return pd.Categorical.from_codes(parts[1], parts[0], validate=False)
    if code == _TUPLE:
        return tuple(parts)
    module, name, fields = parts
    return stored_class(module, name)(**fields)


def stored_class(module: str, name: str) -> type:
    """Find the dataclass that a stored value names. It must be one of Voltine's, so that no other code is run."""
    kind = getattr(importlib.import_module(module), name) if module.startswith("voltine.") else None
    if not (isinstance(kind, type) and dataclasses.is_dataclass(kind)):
        raise ValueError(f"{module}.{name} is not one of Voltine's dataclasses")
    return kind

"""How a fit says that the data give it no answer."""

import contextlib
from collections.abc import Iterator

import numpy as np


class Unfittable(Exception):
    """The data give no fit."""

    def __init__(self, status: str, reason: str) -> None:
        super().__init__(status, reason)
        self.status = status
        self.reason = reason


@contextlib.contextmanager
def careful_arithmetic() -> Iterator[None]:
    """Turn a breakdown of the arithmetic into a status."""
    try:
        yield
    except (np.linalg.LinAlgError, ValueError, ZeroDivisionError) as error:
        raise Unfittable("not_converged", f"the arithmetic broke down ({error})") from error

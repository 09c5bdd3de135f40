"""The labels and start times that may tell one visit from another, as numbers that do not depend on the rows' order."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array
from voltine.readers.files.cells import Text, distinct, is_missing
from voltine.readers.tables.records.stack import Stack

NO_LABEL = -1


@dataclass(frozen=True, kw_only=True)
class Labels:
    """Each row's code for each kind of label, or `NO_LABEL`. A kind that no table has is None."""

    visit: Array | None
    time: Array | None
    shared: Array | None
    """The same on the lists that several people have each sent in for one visit."""
    in_both: tuple[str, ...]
    """Which of `visit` and `time` both the records and the visits table have."""

    @classmethod
    def of(cls, stack: Stack) -> Self:
        """Take the labels out of the tables."""
        in_both = tuple(role for role in ("visit", "time") if stack.in_both(role))
        return cls(
            visit=_codes(stack.take_text("visit")),
            time=_codes(stack.take_text("time"), is_time=True),
            shared=_codes(stack.take_text("shared")),
            in_both=in_both,
        )


def _codes(text: Text | None, *, is_time: bool = False) -> Array | None:
    if text is None:
        return None
    codes, texts = distinct(text)
    is_blank = is_missing(texts)
    if is_blank.all():
        return None
    if is_time:
        texts = texts.str.replace(r"^0?([0-9]{1,2}:[0-9]{2})(:00)?$", r"\1", regex=True)
    else:
        texts = texts.str.replace(r"^([0-9]+)\.0$", r"\1", regex=True)
    ranks, _ = pd.factorize(texts, sort=True)
    return np.where(is_blank, NO_LABEL, ranks).astype(np.int32)[codes]

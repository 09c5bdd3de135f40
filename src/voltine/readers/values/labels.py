"""Labels, such as those of sources and methods, whose spellings may differ in case and spacing."""

import unicodedata

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array
from voltine.scheme.names import tidy_name


def merged_labels(codes: Array, texts: list[str]) -> pd.Categorical:
    """Return the rows' labels in sorted order. Texts that differ in case or spacing take the commonest spelling."""
    texts = list(map(tidy_name, texts))
    uses = pd.Series(np.bincount(codes, minlength=len(texts))).groupby(texts).sum().to_dict()
    shown: dict[str, str] = {}
    for text in sorted(uses, key=lambda text: (-uses[text], text)):
        shown.setdefault(_label_key(text), text)
    names = pd.Index(sorted(set(shown.values()) - {""}), dtype=str)
    code_of_text = names.get_indexer([shown[_label_key(text)] for text in texts]).astype(np.int32)
    return pd.Categorical.from_codes(code_of_text[codes], names)


def _label_key(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().rstrip(".")

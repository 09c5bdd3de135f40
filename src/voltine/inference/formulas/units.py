"""Real units for the transforms that make no sense on a standardised covariate: logarithms, roots and thresholds.

A frame carries each such covariate twice, and the formula is rewritten to read the copy that is in its own units.
"""

import ast
import functools
import re

import pandas as pd

from voltine.inference.formulas.syntax import FormulaTerm, terms

REAL = "_real_"
"""Starts the name of a covariate's copy."""

_NEEDS_REAL = re.compile(r"\b(log|log10|sqrt)\(|[<>]")
_STANDARD_RANGE = 3


@functools.cache
def in_real_units(*formulas: str) -> frozenset[str]:
    """The covariates that the formulas may need in their own units."""
    wanted = [term for formula in formulas for term in terms(formula) if _NEEDS_REAL.search(term.text)]
    return frozenset(name for term in wanted for name in term.variables if name.isidentifier())


def reading_real_units(formula: str, frame: pd.DataFrame) -> str:
    """
    >>> frame = pd.DataFrame({"height": [-1.0, 1.0], "_real_height": [100.0, 500.0]})
    >>> reading_real_units("~ height + log(height) + I(height > 300)", frame)
    '~ 1 + height + log(_real_height) + I(_real_height > 300)'
    """
    if not any(REAL + name in frame for name in in_real_units(formula)):
        return formula
    return "~ " + " + ".join(_rewritten(term, frame) for term in terms(formula))


def _rewritten(term: FormulaTerm, frame: pd.DataFrame) -> str:
    factors = term.text.split(":")
    for at, factor in enumerate(factors):
        if _NEEDS_REAL.search(factor) and "`" not in factor:
            tree = ast.parse(factor, mode="eval")
            _rename(tree, frame, real=False)
            factors[at] = ast.unparse(tree)
    return ":".join(factors)


def _rename(node: ast.AST, frame: pd.DataFrame, *, real: bool) -> None:
    if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("log", "log10", "sqrt"):
        real = True
    elif isinstance(node, ast.Compare):
        real = real or not _in_deviations(node, frame)
    elif isinstance(node, ast.Name) and real and REAL + node.id in frame:
        node.id = REAL + node.id
    for child in ast.iter_child_nodes(node):
        _rename(child, frame, real=real)


def _in_deviations(comparison: ast.Compare, frame: pd.DataFrame) -> bool:
    """A small threshold that no real value reaches, as in `north > 0`, is in standard deviations."""
    name, threshold = REAL + getattr(comparison.left, "id", ""), ast.unparse(comparison.comparators[0])
    if name not in frame or not re.fullmatch(r"-?[0-9.]+", threshold):
        return False
    return abs(float(threshold)) <= _STANDARD_RANGE and not frame[name].min() <= float(threshold) <= frame[name].max()

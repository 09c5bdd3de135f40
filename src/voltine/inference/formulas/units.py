"""Real units for the transforms that make no sense on a standardised covariate: logarithms, roots and comparisons.

A frame carries each such covariate twice, and the formula is rewritten to read the copy that is in its own units.
"""

import ast
import functools
import re

import pandas as pd

from voltine.inference.formulas.quoting import as_written
from voltine.inference.formulas.syntax import Expression, FormulaTerm, is_equality, terms

REAL = "_real_"
"""Starts the name of a covariate's copy."""

_NEEDS_REAL = re.compile(r"\b(log|log10|sqrt)\(|[<>]")
_EQUALITY = re.compile("[=!]=")
_STANDARD_RANGE = 3


@functools.cache
def in_real_units(*formulas: str) -> frozenset[str]:
    """The covariates that the formulas may need in their own units."""
    names: set[str] = set()
    for term in (term for formula in formulas for term in terms(formula)):
        code = ":".join(term.factors)
        if _EQUALITY.search(code):
            names |= term.variables
        elif _NEEDS_REAL.search(code):
            names |= {name for name in term.variables if name.isidentifier()}
    return frozenset(names)


def reading_real_units(formula: str, frame: pd.DataFrame) -> str:
    """Return the formula with each covariate's copy wherever it needs real units and `frame` has the copy.

    >>> frame = pd.DataFrame({"height": [-1.0, 1.0], "_real_height": [100.0, 500.0]})
    >>> reading_real_units("~ height + log(height) + I(height > 300)", frame)
    '~ 1 + height + log(_real_height) + I(_real_height > 300)'
    """
    if not any(REAL + name in frame for name in in_real_units(formula)):
        return formula
    return "~ " + " + ".join(_rewritten(term, frame) for term in terms(formula))


def _rewritten(term: FormulaTerm, frame: pd.DataFrame) -> str:
    factors = []
    for factor in term.factors:
        outside_names = re.sub("`[^`]*`", "", factor)
        if _EQUALITY.search(outside_names) or (_NEEDS_REAL.search(factor) and "`" not in factor):
            expression = Expression.of(factor)
            _rename(expression.tree, expression, frame, real=False)
            factor = ast.unparse(expression.tree)
        factors.append(factor)
    return as_written(":".join(factors))


def _rename(node: ast.AST, expression: Expression, frame: pd.DataFrame, *, real: bool) -> None:
    if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("log", "log10", "sqrt"):
        real = True
    elif isinstance(node, ast.Compare):
        real = real or is_equality(node) or not _in_deviations(node, frame)
    elif isinstance(node, ast.Name):
        name = expression.name_of(node)
        if real and REAL + name in frame:
            name = REAL + name
        node.id = f"`{name}`" if node.id in expression.in_backticks else name
    for child in ast.iter_child_nodes(node):
        _rename(child, expression, frame, real=real)


def _in_deviations(comparison: ast.Compare, frame: pd.DataFrame) -> bool:
    """A small threshold that no real value reaches, as in `north > 0`, is in standard deviations."""
    name, threshold = REAL + getattr(comparison.left, "id", ""), ast.unparse(comparison.comparators[0])
    if name not in frame or not re.fullmatch(r"-?[0-9.]+", threshold):
        return False
    return abs(float(threshold)) <= _STANDARD_RANGE and not frame[name].min() <= float(threshold) <= frame[name].max()

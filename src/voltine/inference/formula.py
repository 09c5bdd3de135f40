"""Formulas: checked so that they cannot run code, then turned into design matrices by formulaic."""

import ast
import functools
import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from voltine.errors import InputError, suggestion
from voltine.inference.arrays import Array

TRANSFORMS = ("I", "C", "log", "log10", "exp", "sqrt", "abs", "center", "scale", "poly", "bs")
_SYNTAX = (
    *(ast.Expression, ast.Name, ast.Load, ast.Constant, ast.Call, ast.keyword, ast.BinOp, ast.UnaryOp, ast.Compare),
    *(ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.USub, ast.Lt, ast.LtE, ast.Gt, ast.GtE),
)
_LARGEST_DEGREE = 30


@dataclass(frozen=True)
class Term:
    """One term of a formula, the covariates that it reads, and those of them that it takes as labels."""

    text: str
    variables: frozenset[str] = frozenset()
    labels: frozenset[str] = frozenset()


@functools.cache
def terms(formula: str) -> tuple[Term, ...]:
    """The terms of a one-sided formula, intercept first. Anything but the documented syntax is refused.

    >>> [term.text for term in terms("~ north + I(north^2)")]
    ['1', 'north', 'I(north ** 2)']
    """
    if formula.replace(" ", "") == "~1":  # the usual case, which spares a job the import
        return (Term("1"),)
    import formulaic

    try:
        parsed: Any = formulaic.Formula(formula.replace("^", "**"))
    except Exception as error:
        raise InputError(f"The formula '{formula}' cannot be read: {str(error).splitlines()[0]}") from None
    if not isinstance(parsed, formulaic.SimpleFormula):
        raise InputError(f"The formula '{formula}' must have a right-hand side only, as in '~ north + east'.")
    found = tuple(_term(term, formula) for term in parsed)
    if not found or found[0].text != "1":
        raise InputError(f"The formula '{formula}' must keep its intercept: remove the '0' or '- 1'.")
    return found


def _term(term: Any, formula: str) -> Term:
    texts, variables, labels = [], set(), set()
    for factor in term.factors:
        method = factor.eval_method.value
        texts.append(f"`{factor.expr}`" if method == "lookup" else factor.expr)
        if method == "lookup":
            variables.add(factor.expr)
        elif method == "python":
            quoted = {f"_{place}": name for place, name in enumerate(re.findall("`([^`]*)`", factor.expr))}
            places = iter(quoted)
            code = re.sub("`[^`]*`", lambda _: next(places), factor.expr)  # noqa: B023 (used at once)
            nodes = _checked_nodes(code, formula)
            called = {id(node.func) for node in nodes if isinstance(node, ast.Call)}
            names = {node.id for node in nodes if isinstance(node, ast.Name) and id(node) not in called}
            given = {quoted.get(name, name) for name in names}
            variables |= given
            labels |= given if code.removeprefix("C(").removesuffix(")") in names else set()
    text = ":".join(part.strip("`") if part.strip("`").isidentifier() else part for part in texts)
    return Term(text, frozenset(variables), frozenset(labels))


def _checked_nodes(code: str, formula: str) -> list[ast.AST]:
    refusal = InputError(
        f"The formula '{formula}' is refused at '{code}'. A formula may hold covariates, numbers, arithmetic "
        f"(powers up to {_LARGEST_DEGREE}) and the transforms {', '.join(TRANSFORMS)}."
    )
    try:
        nodes = list(ast.walk(ast.parse(code, mode="eval")))
    except (SyntaxError, ValueError):
        raise refusal from None
    for node in nodes:
        degrees: list[ast.expr] = []
        if isinstance(node, ast.Call):
            if not (isinstance(node.func, ast.Name) and node.func.id in TRANSFORMS):
                raise refusal
            degrees = [*node.args[1:], *(keyword.value for keyword in node.keywords)]
        elif isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow):
            degrees = [node.right]
        numbers = [getattr(degree, "value", None) for degree in degrees]
        if (
            not isinstance(node, _SYNTAX)
            or (isinstance(node, ast.Constant) and not isinstance(node.value, int | float))
            or not all(isinstance(number, int | float) and number <= _LARGEST_DEGREE for number in numbers)
        ):
            raise refusal
    return nodes


def variables(*formulas: str) -> list[str]:
    """The covariates that the formulas read, sorted."""
    return sorted({name for formula in formulas for term in terms(formula) for name in term.variables})


def require(formula: str, available: Iterable[str]) -> None:
    """Refuse a formula that names a covariate outside `available`."""
    known = sorted(map(str, available))
    for name in variables(formula):
        if name not in known:
            raise InputError(
                f"The formula '{formula}' names '{name}', which is not a covariate here.{suggestion(name, known)} "
                f"Available: {', '.join(known) or 'none'}."
            )


@dataclass(frozen=True)
class Columns:
    """A design matrix and the names of its columns."""

    names: tuple[str, ...]
    matrix: Array


@dataclass(frozen=True)
class Design:
    """A formula with everything that it learnt from the fitted data, so that predictions use the same columns."""

    formula: str
    columns: tuple[str, ...]
    specification: Any = None

    def matrix(self, frame: pd.DataFrame) -> Array:
        """The design matrix for new rows."""
        if self.specification is None:
            return np.ones((len(frame), 1))
        return _evaluate(self.formula, self.specification, frame)[1]


def build_design(formula: str, frame: pd.DataFrame) -> tuple[Design, Array]:
    """The design of `formula` on `frame`, and its matrix. The first column is the intercept."""
    if not variables(formula):
        return Design(formula, ("Intercept",)), np.ones((len(frame), 1))
    import formulaic

    specification, matrix = _evaluate(formula, formulaic.Formula(formula.replace("^", "**")), frame)
    return Design(formula, tuple(specification.column_names), specification), matrix


def _evaluate(formula: str, specification: Any, frame: pd.DataFrame) -> tuple[Any, Array]:
    require(formula, frame.columns)
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            result = specification.get_model_matrix(
                frame, context={"sqrt": np.sqrt, "abs": np.abs}, output="numpy", na_action="ignore"
            )
    except Exception as error:
        raise InputError(f"The formula '{formula}' cannot be evaluated: {str(error).splitlines()[0]}") from None
    matrix = np.asarray(result, dtype=float)
    if not np.isfinite(matrix).all():
        column = result.model_spec.column_names[np.argmin(np.isfinite(matrix).all(axis=0))]
        raise InputError(
            f"In the formula '{formula}', '{column}' is missing or infinite in some rows. "
            "A standardised covariate takes negative values, so it has no logarithm or square root."
        )
    return result.model_spec, matrix

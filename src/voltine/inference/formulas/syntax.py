"""Formulas: checked so that they cannot run code and split into terms."""

import ast
import functools
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from voltine.errors import InputError, suggestion

TRANSFORMS = ("I", "C", "log", "log10", "exp", "sqrt", "abs", "center", "scale", "poly", "bs")
_SYNTAX = (
    *(ast.Expression, ast.Name, ast.Load, ast.Constant, ast.Call, ast.keyword, ast.BinOp, ast.UnaryOp, ast.Compare),
    *(ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.USub, ast.Lt, ast.LtE, ast.Gt, ast.GtE),
)
_LARGEST_DEGREE = 30


@dataclass(frozen=True)
class FormulaTerm:
    """One term of a formula, the covariates that it reads, and those of them that it takes as labels."""

    text: str
    variables: frozenset[str] = frozenset()
    labels: frozenset[str] = frozenset()


@functools.cache
def parse(formula: str) -> Any:
    """formulaic's reading of a formula, which `terms` must check before anything evaluates it."""
    import formulaic

    return formulaic.Formula(formula.replace("^", "**"))


@functools.cache
def terms(formula: str) -> tuple[FormulaTerm, ...]:
    """The terms of a one-sided formula, intercept first. Anything but the documented syntax is refused.

    >>> [term.text for term in terms("~ north + I(north^2)")]
    ['1', 'north', 'I(north ** 2)']
    """
    if formula.replace(" ", "") == "~1":  # the usual case, which spares a job the import
        return (FormulaTerm("1"),)
    import formulaic

    try:
        parsed = parse(formula)
    except Exception as error:
        raise InputError(f"The formula '{formula}' cannot be read: {str(error).splitlines()[0]}") from None
    if not isinstance(parsed, formulaic.SimpleFormula):
        raise InputError(f"The formula '{formula}' must have a right-hand side only, as in '~ north + east'.")
    found = tuple(_term(term, formula) for term in parsed)
    if not found or found[0].text != "1":
        raise InputError(f"The formula '{formula}' must keep its intercept: remove the '0' or '- 1'.")
    return found


def _term(term: Any, formula: str) -> FormulaTerm:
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
    return FormulaTerm(text, frozenset(variables), frozenset(labels))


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
            degrees = [*node.args[1:], *(given.value for given in node.keywords)]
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


def quantities(*formulas: str) -> set[str]:
    """The covariates that the formulas read as numbers, and not only as labels inside `C()`."""
    return {name for formula in formulas for term in terms(formula) for name in term.variables - term.labels}


def split_formula(formula: str, names: Iterable[str]) -> tuple[str, str]:
    """A formula of the terms that read none of these covariates, and one of those that do.

    >>> split_formula("~ north + rain + north:rain", ["rain"])
    ('~ 1 + north', '~ 1 + rain + north:rain')
    """
    without, with_them, names = ["~ 1"], ["~ 1"], set(names)
    for term in terms(formula)[1:]:
        (with_them if term.variables & names else without).append(term.text)
    return " + ".join(without), " + ".join(with_them)


def require(formula: str, available: Iterable[str]) -> None:
    """Refuse a formula that names a covariate outside `available`."""
    known = sorted(map(str, available))
    for name in variables(formula):
        if name not in known:
            raise InputError(
                f"The formula '{formula}' names '{name}', which is not a covariate here.{suggestion(name, known)} "
                f"Available: {', '.join(known) or 'none'}."
            )

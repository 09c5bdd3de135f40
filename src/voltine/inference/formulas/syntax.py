"""Formulas: checked so that they cannot run code and split into terms."""

import ast
import functools
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Self, TypeGuard

from voltine.errors import InputError, suggestion
from voltine.inference.formulas.quoting import as_code, as_written, hidden_texts

TRANSFORMS = ("I", "C", "log", "log10", "exp", "sqrt", "abs", "center", "scale", "poly", "bs")
_SYNTAX = (
    *(ast.Expression, ast.Name, ast.Load, ast.Constant, ast.Call, ast.keyword, ast.BinOp, ast.UnaryOp, ast.Compare),
    *(ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.USub, ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.Eq, ast.NotEq),
)
_LARGEST_DEGREE = 30
_COMPARING = "Compare one covariate with one value, in brackets, as in I(protocol == 'Traveling') or I(week != 3)."


@dataclass(frozen=True)
class Match:
    """A covariate, and the number or text that `==` or `!=` compares it with."""

    name: str
    value: float | str


@dataclass(frozen=True)
class FormulaTerm:
    """One term of a formula, the covariates that it reads, and those of them that it takes as labels."""

    text: str
    variables: frozenset[str] = frozenset()
    labels: frozenset[str] = frozenset()
    factors: tuple[str, ...] = ("1",)
    """The code of each factor, in which quoted text is hidden."""
    matches: tuple[Match, ...] = ()
    only_matched: frozenset[str] = frozenset()
    """The covariates that it reads nowhere but in `matches`."""
    calculated: frozenset[str] = frozenset()
    """The covariates that must be numbers, since it does arithmetic on them."""


@dataclass(frozen=True)
class Expression:
    """The syntax tree of a factor. A plain name stands in for each name in backticks."""

    tree: ast.Expression
    in_backticks: dict[str, str]

    @classmethod
    def of(cls, code: str) -> Self:
        """Parse a factor's code, without running it."""
        in_backticks: dict[str, str] = {}

        def stand_in(found: re.Match[str]) -> str:
            name = f"_quoted_{len(in_backticks)}_"
            in_backticks[name] = found[1]
            return name

        return cls(ast.parse(re.sub("`([^`]*)`", stand_in, code), mode="eval"), in_backticks)

    def name_of(self, node: ast.Name) -> str:
        """Return the covariate that a name stands for."""
        return self.in_backticks.get(node.id, node.id)


@functools.cache
def parse(formula: str) -> Any:
    """formulaic's reading of a formula, which `terms` must check before anything evaluates it."""
    import formulaic

    return formulaic.Formula(as_code(formula))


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
        cause = as_written(str(error).splitlines()[0])
        hint = f" {_COMPARING}" if re.search("['\"=]", formula) else ""
        raise InputError(f"The formula '{formula}' cannot be read: {cause}{hint}") from None
    if not isinstance(parsed, formulaic.SimpleFormula):
        raise InputError(f"The formula '{formula}' must have a right-hand side only, as in '~ north + east'.")
    found = tuple(_term(term, formula) for term in parsed)
    if not found or found[0].text != "1":
        raise InputError(f"The formula '{formula}' must keep its intercept: remove the '0' or '- 1'.")
    return found


def _term(term: Any, formula: str) -> FormulaTerm:
    factors = []
    labels = set()
    found: list[Match] = []
    calculated = set()
    not_matched = set()
    for factor in term.factors:
        method = factor.eval_method.value
        is_odd_name = method == "lookup" and not factor.expr.isidentifier()
        factors.append(f"`{factor.expr}`" if is_odd_name else factor.expr)
        if method == "lookup":
            if hidden_texts(factor.expr):
                raise _misplaced(factor.expr, formula)
            not_matched.add(factor.expr)
        elif method == "python":
            expression = _checked(factor.expr, formula)
            for node, parent in _covariates_in(expression.tree):
                name = expression.name_of(node)
                value = _value_sought(node, parent)
                if value is not None:
                    found.append(Match(name, value))
                    continue
                not_matched.add(name)
                if ast.unparse(expression.tree) in (node.id, f"C({node.id})"):
                    labels.add(name)
                if not _is_passed_on(parent):
                    calculated.add(name)
    matched = {match.name for match in found}
    return FormulaTerm(
        text=as_written(":".join(factors)),
        variables=frozenset(matched | not_matched),
        labels=frozenset(labels),
        factors=tuple(factors),
        matches=tuple(found),
        only_matched=frozenset(matched - not_matched),
        calculated=frozenset(calculated),
    )


def _covariates_in(tree: ast.AST) -> Iterator[tuple[ast.Name, ast.AST]]:
    """Yield each name that is neither a transform nor text, with the node that holds it."""
    for parent in ast.walk(tree):
        for node in ast.iter_child_nodes(parent):
            if isinstance(node, ast.Name) and node is not getattr(parent, "func", None) and not _is_text(node):
                yield node, parent


def _is_text(node: ast.AST) -> bool:
    return isinstance(node, ast.Name) and node.id in hidden_texts(node.id)


def _is_passed_on(parent: ast.AST) -> bool:
    """Return whether a node leaves the covariate in it as it is."""
    return isinstance(parent, ast.Expression) or getattr(getattr(parent, "func", None), "id", "") in ("C", "I")


def is_equality(node: ast.AST) -> TypeGuard[ast.Compare]:
    """Return whether a node compares with `==` or `!=`."""
    return isinstance(node, ast.Compare) and any(isinstance(sign, ast.Eq | ast.NotEq) for sign in node.ops)


def _value_sought(node: ast.Name, parent: ast.AST) -> float | str | None:
    """Return the number or text that `==` or `!=` compares a covariate with, if it does."""
    if not is_equality(parent):
        return None
    other = parent.comparators[0] if node is parent.left else parent.left
    if isinstance(other, ast.Name):
        return hidden_texts(other.id).get(other.id)
    try:
        return ast.literal_eval(other)
    except ValueError:
        return None


def _misplaced(code: str, formula: str) -> InputError:
    return InputError(f"The formula '{formula}' is refused at '{as_written(code)}'. {_COMPARING}")


def _require_plain_comparisons(nodes: list[ast.AST], code: str, formula: str) -> None:
    """Refuse a chain of `==`, and text anywhere but opposite a covariate in `==` or `!=`."""
    allowed = []
    for node in nodes:
        if not is_equality(node):
            continue
        if len(node.ops) > 1:
            raise _misplaced(code, formula)
        sides = [node.left, node.comparators[0]]
        if any(isinstance(side, ast.Name) and not _is_text(side) for side in sides):
            allowed += sides
    if any(_is_text(node) and node not in allowed for node in nodes):
        raise _misplaced(code, formula)


def _checked(code: str, formula: str) -> Expression:
    refusal = InputError(
        f"The formula '{formula}' is refused at '{as_written(code)}'. A formula may hold covariates, numbers, "
        f"arithmetic (powers up to {_LARGEST_DEGREE}), comparisons and the transforms {', '.join(TRANSFORMS)}."
    )
    try:
        expression = Expression.of(code)
    except (SyntaxError, ValueError):
        raise refusal from None
    nodes = list(ast.walk(expression.tree))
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
    _require_plain_comparisons(nodes, code, formula)
    return expression


def variables(*formulas: str) -> list[str]:
    """The covariates that the formulas read, sorted."""
    return sorted({name for formula in formulas for term in terms(formula) for name in term.variables})


def quantities(*formulas: str) -> set[str]:
    """The covariates that the formulas read as numbers, and not only as labels inside `C()` or beside `==`."""
    every_term = [term for formula in formulas for term in terms(formula)]
    return {name for term in every_term for name in term.variables - term.labels - term.only_matched}


def matches(*formulas: str) -> list[Match]:
    """List the distinct comparisons of a covariate with a value, by `==` or `!=`, that the formulas make."""
    return list(dict.fromkeys(match for formula in formulas for term in terms(formula) for match in term.matches))


def split_formula(formula: str, names: Iterable[str]) -> tuple[str, str]:
    """A formula of the terms that read none of these covariates, and one of those that do.

    >>> split_formula("~ north + rain + north:rain", ["rain"])
    ('~ 1 + north', '~ 1 + rain + north:rain')
    """
    without, with_them, names = ["~ 1"], ["~ 1"], set(names)
    for term in terms(formula)[1:]:
        (with_them if term.variables & names else without).append(term.text)
    return " + ".join(without), " + ".join(with_them)


def require(formula: str, available: Collection[str]) -> None:
    """Refuse a formula that names a covariate outside `available`."""
    for name in variables(formula):
        if name in available:
            continue
        known = sorted(map(str, available))
        if name not in known:
            raise InputError(
                f"The formula '{formula}' names '{name}', which is not a covariate here.{suggestion(name, known)} "
                f"Available: {', '.join(known) or 'none'}."
            )

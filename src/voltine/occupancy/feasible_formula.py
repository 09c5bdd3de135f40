"""Cut a formula for detection down to what columns with few values, or none, can fill."""

import re
from dataclasses import dataclass
from typing import Self

import pandas as pd

from voltine.inference.formulas.matching import listed_values
from voltine.inference.formulas.syntax import FormulaTerm, terms, variables

_SPREADS = re.compile(r"\b(scale|poly|bs)\(")
"""These transforms cannot be worked out on a constant."""

_POLYNOMIAL = re.compile(r"\bpoly\((?P<of>[^,()]+|\w+\([^,()]+\)), (?:degree=)?(?P<degree>\d+)")


@dataclass(frozen=True, kw_only=True)
class FeasibleFormula:
    """A formula without the terms that cannot be worked out, and the columns that made it so."""

    formula: str
    kept: list[FormulaTerm]
    """The terms that stay, as they were written."""
    empty: list[str]
    constant: list[str]
    coarse: list[str]
    """The columns whose polynomials have had their degree lowered."""

    @classmethod
    def of(cls, formula: str, columns: pd.DataFrame) -> Self:
        """Suit a formula to some of its columns. Any others are taken to have enough values."""
        empty = [name for name in columns if columns[name].isna().all()]
        constant = [name for name in columns if columns[name].nunique() == 1]
        kept = [term for term in terms(formula) if _can_be_fitted(term, empty, constant)]
        texts = []
        coarse: set[str] = set()
        for term in kept:
            text = _with_feasible_degree(term.text, columns)
            texts.append(text)
            if text != term.text:
                coarse |= term.variables.intersection(columns)
        if texts != [term.text for term in terms(formula)]:
            formula = "~ " + " + ".join(texts)
        return cls(formula=formula, kept=kept, empty=empty, constant=constant, coarse=sorted(coarse))

    @property
    def unread(self) -> list[str]:
        """The constant columns that no term reads any more."""
        return [name for name in self.constant if name not in variables(self.formula)]

    @property
    def in_splines(self) -> set[str]:
        """The columns that a spline reads."""
        return {name for term in self.kept if "bs(" in term.text for name in term.calculated}

    def notes(self, visits: pd.DataFrame) -> list[str]:
        """Say which columns of these visits fell short, and what became of their terms."""
        notes = [f"no visit has {name}, so its terms are left out of detection" for name in self.empty]
        notes += [f"{name} is always {listed_values(visits[name])}" for name in self.constant]
        notes += [f"{name} has too few values for its polynomial, whose degree is lowered" for name in self.coarse]
        return notes


def _can_be_fitted(term: FormulaTerm, empty: list[str], constant: list[str]) -> bool:
    if not term.variables.isdisjoint(empty):
        return False
    return term.calculated.isdisjoint(constant) or not _SPREADS.search(term.text)


def _with_feasible_degree(text: str, columns: pd.DataFrame) -> str:
    """Return a term with each polynomial's degree below the number of values that its column has."""

    def lowered(found: re.Match[str]) -> str:
        names = variables(f"~ I({found['of']})")
        if len(names) != 1 or names[0] not in columns:
            return found[0]
        degree = min(int(found["degree"]), columns[names[0]].nunique() - 1)
        return found[0].removesuffix(found["degree"]) + str(degree)

    return _POLYNOMIAL.sub(lowered, text)

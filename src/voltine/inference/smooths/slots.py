"""Where each term's coefficients lie in the vector that is fitted. Only this module decides their order."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Generic, Self, TypeVar

import numpy as np

from voltine.inference.arrays import Array
from voltine.inference.smooths.columns import CellEffects
from voltine.inference.smooths.penalties import Penalty, places
from voltine.inference.smooths.terms.base import Parameter, Term, TermDesign

Kind = TypeVar("Kind", covariant=True)

Designs = Mapping[Term[Any], TermDesign]
"""A model's terms in the order of its list, each with its design."""


@dataclass(frozen=True)
class Placed(Generic[Kind]):
    """Some columns of a term, and the numbers of their coefficients."""

    columns: Kind
    numbers: Array


@dataclass(frozen=True)
class CoefficientSlots:
    """The slots of a model's coefficients, which are asked for by a term's name or by a kind of columns."""

    priors: dict[str, tuple[Penalty, ...]]
    """Each term's priors, in the order of the coefficients."""

    @classmethod
    def of(cls, designs: Designs) -> Self:
        """Lay the terms out in their own order, except that the deviations of cell effects follow all the others."""

        def has_cell_effects(term: Term[Any]) -> bool:
            return any(isinstance(columns, CellEffects) for columns in designs[term].columns)

        slots = cls({term.name: tuple(designs[term].priors) for term in sorted(designs, key=has_cell_effects)})
        if len(slots.priors) < len(designs) or len(places(slots.penalties)) < len(slots.penalties):
            raise ValueError("two terms, or two of their priors, have the same name")
        return slots

    @cached_property
    def penalties(self) -> tuple[Penalty, ...]:
        """All the priors, as `fit_smooths` takes them."""
        return tuple(penalty for priors in self.priors.values() for penalty in priors)

    def __len__(self) -> int:
        return sum(penalty.size for penalty in self.penalties)

    @cached_property
    def _by_term(self) -> dict[str, slice]:
        by_term = {}
        first = 0
        for name, priors in self.priors.items():
            by_term[name] = slice(first, first + sum(penalty.size for penalty in priors))
            first = by_term[name].stop
        return by_term

    def __getitem__(self, term: str) -> slice:
        """Return the slots of the term with this name."""
        return self._by_term[term]

    def of_kind(self, designs: Designs, kind: type[Kind] | tuple[type[Kind], ...]) -> list[Placed[Kind]]:
        """Return those of the terms' columns that are of a kind, each with the numbers of its coefficients."""
        found: list[Placed[Kind]] = []
        for term, design in designs.items():
            first = self[term.name].start
            for columns in design.columns:
                numbers = np.arange(first, first + columns.width)
                first += columns.width
                if isinstance(columns, kind) and len(numbers):
                    found.append(Placed(columns, numbers))
        return found


def reported(designs: Designs, slots: CoefficientSlots, points: Array) -> list[Parameter]:
    """Return what the terms report at coefficients on (draw, coefficient), summing any parameter that several share."""
    found: dict[tuple[str, int | None], Parameter] = {}
    for term, design in designs.items():
        for parameter in term.parameters(design, points[:, slots[term.name]]):
            key = parameter.name, parameter.year
            if key in found:
                found[key] = replace(parameter, values=found[key].values + parameter.values)
            else:
                found[key] = parameter
    return list(found.values())


def numbers_of(placed: list[Placed[Kind]]) -> Array:
    """Return the numbers of the coefficients of all these columns, in turn."""
    return np.concatenate([np.zeros(0, np.int64), *(one.numbers for one in placed)])

"""Units of work that a model describes and that someone else may cache or send to other machines."""

import functools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from voltine.inference.arrays import Array, blocks

Result = TypeVar("Result")


@dataclass(frozen=True)
class Plan(Generic[Result]):
    """A fit that is done except for its replicates, which are `block(*arguments, slice)` stacked in order.

    Block sizes belong to the plan and not to the workers, so the numbers are the same wherever they run.
    """

    finish: Callable[[Array], Result]
    """Takes the replicates, which are empty if there were none to run."""
    block: Callable[..., Array] | None = None
    arguments: tuple[Any, ...] = ()
    replicates: int = 0
    block_size: int = 500

    @classmethod
    def whole(cls, function: Callable[..., Result], *arguments: Any) -> "Plan[Result]":
        """Work that has no replicates to share out, and so runs on a worker as one block."""
        return cls(lambda parts: parts[0], functools.partial(_boxed, function), arguments, replicates=1)

    def slices(self) -> list[slice]:
        return list(blocks(self.replicates, self.block_size)) if self.block else []

    def finished(self, parts: list[Array]) -> Result:
        return self.finish(np.concatenate(parts) if parts else np.zeros((0, 0)))


def _boxed(function: Callable[..., Any], *arguments_and_block: Any) -> Array:
    box = np.empty(1, dtype=object)
    box[0] = function(*arguments_and_block[:-1])
    return box


@dataclass(frozen=True)
class Task(Generic[Result]):
    """`identity` holds everything that the result depends on, apart from the code."""

    kind: str
    identity: Any
    prepare: Callable[[], Plan[Result]]
    label: tuple[object, ...] = ()
    """What a progress message calls it."""


Runner = Callable[[Iterable[Task[Any]]], Iterator[Any]]
"""Gives each task's result, in order."""


def run_here(tasks: Iterable[Task[Result]]) -> Iterator[Result]:
    """Run the tasks one after another in this thread."""
    for task in tasks:
        plan = task.prepare()
        yield plan.finished([plan.block(*plan.arguments, part) for part in plan.slices() if plan.block])

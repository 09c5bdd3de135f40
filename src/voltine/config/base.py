"""What every section of the config shares."""

import os
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from voltine.errors import suggestion
from voltine.inference.formulas.syntax import terms


def listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _checked_formula(formula: str) -> str:
    terms(formula)
    return formula


Folder = Annotated[str, Field(pattern=r"^[^{}]+$"), AfterValidator(os.path.expanduser)]
"""One to write to. `~` is the home folder, and Snakemake would take braces for a wildcard."""

Texts = Annotated[list[str], BeforeValidator(listed)]
"""One text or a list of them."""

Formula = Annotated[str, AfterValidator(_checked_formula)]
Formulas = Annotated[list[Formula], BeforeValidator(listed)]


class Section(BaseModel):
    """A frozen group of settings that refuses unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        for name in given if isinstance(given, dict) else ():
            if name not in cls.model_fields:
                hint = suggestion(str(name), cls.model_fields) or f" Known keys: {', '.join(cls.model_fields)}."
                raise ValueError(f"unknown key '{name}'.{hint}")
        return given

    def input_paths(self) -> list[str]:
        """List the paths and globs of the user's files that it names. The run checks them and records their hashes."""
        return []


class Switched(Section):
    """A section for which a bare `true` or `false` stands for `enabled`."""

    enabled: bool = Field(True, description="Whether to work it out where the data allow.")

    @model_validator(mode="before")
    @classmethod
    def _bare_switch(cls, given: Any) -> Any:
        return {"enabled": given} if isinstance(given, bool) else given


class ConfigPart(BaseModel):
    """The keys of the config that one step of the run reads. A subclass has a field for each of them."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    @classmethod
    def of(cls, config: Section) -> Self:
        """Take this part of a whole config."""
        return cls.model_validate(config, from_attributes=True)


class Years(Section):
    """A range of years. Either end may be left open."""

    first: int | None = None
    last: int | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.first is not None and self.last is not None and self.first > self.last:
            raise ValueError(f"first ({self.first}) is after last ({self.last})")
        return self

    def __contains__(self, year: int) -> bool:
        return (self.first is None or year >= self.first) and (self.last is None or year <= self.last)


def complaints(error: ValidationError) -> list[str]:
    """One line per fault, each opening with the key that it concerns."""
    lines = []
    for fault in error.errors():
        place = ".".join(str(part) for part in fault["loc"] if "[" not in str(part) and "constrained" not in str(part))
        message = fault["msg"].removeprefix("Value error, ")
        if fault["type"] not in ("value_error", "missing"):
            message += f", not {fault['input']!r}"
        lines.append(f"{place}: {message}" if place else message)
    return lines

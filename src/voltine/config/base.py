"""What every section of the config shares."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, model_validator

from voltine.errors import suggestion
from voltine.inference.formula import terms


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _checked_formula(formula: str) -> str:
    terms(formula)
    return formula


Texts = Annotated[list[str], BeforeValidator(_listed)]
"""One text or a list of them."""

Formula = Annotated[str, AfterValidator(_checked_formula)]
Formulas = Annotated[list[Formula], BeforeValidator(_listed)]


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

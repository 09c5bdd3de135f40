"""Write the config's reference page and JSON schema from its definition: python docs/generate.py"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from voltine.config import Config
from voltine.config.base import Section, Years
from voltine.config.tables import TableSource

ROOT = Path(__file__).parents[1]
INTRODUCTION = """# Config reference

A config is a YAML file, and [config/config.yaml](../config/config.yaml) is a commented one. Defaults come from this
page, never from the demo. An unknown key is an error that suggests the nearest known one. Editors can complete keys
from `workflow/schemas/config.schema.json`. `python docs/generate.py` writes both from `voltine.config`.

A formula is one-sided, such as `"~ north + I(north**2) + C(habitat)"`. It may use `+`, `:` and `*`, arithmetic inside
`I()`, and the transforms `C`, `log`, `log10`, `exp`, `sqrt`, `abs`, `center`, `scale`, `poly` and `bs`. It may
[compare](covariates.md#comparisons-in-formulas) a covariate with a number or with quoted text, as in
`I(protocol == 'Traveling')`. Anything else is refused, so a config never runs code. Put a name with spaces in
backticks.
"""


def nested(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in get_args(annotation):
        yield from nested(argument)


def describe(section: type[Section], path: str) -> Iterator[str]:
    heading = f"`{path}`" if path else "Top level"
    yield f"\n## {heading}\n\n{section.__doc__}\n\n| key | default | meaning |\n| --- | --- | --- |"
    children = []
    for key, field in section.model_fields.items():
        parts = list(nested(field.annotation))
        choices = [f"`{choice}`" for part in parts if get_origin(part) is Literal for choice in get_args(part)]
        shown = field.default not in (None, [], {}, "") and not isinstance(field.default, Section)
        default = "required" if field.is_required() else f"`{json.dumps(field.default)}`" if shown else ""
        options = f" One of {', '.join(choices)}." if len(choices) > 1 else ""
        yield f"| `{key}` | {default} | {field.description}{options} |"
        inner = f"{key}.NAME" if get_origin(field.annotation) is dict else key
        sections = [part for part in parts if isinstance(part, type) and issubclass(part, Section)]
        children += [(part, f"{path}.{inner}".strip(".")) for part in sections if part not in (Years, TableSource)]
    for child in children:
        yield from describe(*child)


def files() -> dict[Path, str]:
    return {
        ROOT / "docs" / "config.md": INTRODUCTION + "\n".join(describe(Config, "")) + "\n",
        ROOT / "workflow" / "schemas" / "config.schema.json": json.dumps(Config.model_json_schema(), indent=1) + "\n",
    }


if __name__ == "__main__":
    for target, text in files().items():
        target.write_text(text, encoding="utf-8")

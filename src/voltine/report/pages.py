"""Fill the atlas's templates."""

import functools
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from voltine import __version__
from voltine.covariates.grid import NATIONAL
from voltine.report.caveats import titles_of
from voltine.report.figures import CHARTS
from voltine.report.flight_dates import FLIGHT_DATES
from voltine.report.frescalo_figures import effort_maps, time_factor_chart
from voltine.scheme.wording import counted
from voltine.store.folder import slug

SITE = Path(__file__).parent / "site"

_HELPERS = (*CHARTS, *FLIGHT_DATES, effort_maps, time_factor_chart)
"""The functions that the templates may call, by their own names."""


@dataclass(frozen=True, kw_only=True)
class Site:
    """What the frame of every page shows."""

    title: str
    credit: str
    simulated: bool
    has_effort: bool
    """Whether there is a page of effort, and one of where to look next."""
    has_transects: bool


def render(template: str, site: Site, **context: object) -> bytes:
    """Fill the template of a page. Every name from the data is escaped."""
    return _environment().get_template(f"{template}.html").render(site=site, **context).encode()


def _number(value: Any, pattern: str = ",.0f") -> str:
    """Write a number with a true minus sign, or a dash for a missing one."""
    if pd.isna(value) or not math.isfinite(value):
        return "–"
    return format(value, pattern).replace("-", "−")


def _rows(table: pd.DataFrame) -> list[dict[str, object]]:
    return [dict(zip(table.columns, row, strict=True)) for row in table.itertuples(index=False, name=None)]


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(SITE),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters.update(number=_number, rows=_rows, slug=slug, counted=counted, caveat_titles=titles_of)
    environment.globals.update({draw.__name__: draw for draw in _HELPERS})
    environment.globals.update(NATIONAL=NATIONAL, version=__version__)
    return environment

"""The chart of a species' time factors, and the maps of the effort in each period."""

import numpy as np
import pandas as pd
from markupsafe import Markup, escape

from voltine.inference.arrays import Array
from voltine.report.charts import Line, chart
from voltine.report.marks import BLUES

_STEPS = dict(zip(("none", "under 25%", "25%", "50%", "75% or more"), ("#e4e7e7", *BLUES), strict=True))
"""The label and the colour of each class of effort."""
_EDGES = (1e-9, 0.25, 0.5, 0.75)


def time_factor_chart(table: pd.DataFrame) -> Markup:
    """Chart the time factors at the middles of their periods, each with its limits as a bar."""
    table = table[table["status"] != "too_few_data"]
    points = Line(
        table["mid_year"].to_numpy(float),
        table["time_factor"].to_numpy(float),
        lower=table["lower"].to_numpy(float),
        upper=table["upper"].to_numpy(float),
        doubtful=(table["status"] != "ok").to_numpy(),
        style="records bars",
        joined=False,
        name="time_factor",
    )
    return chart([points], "Year", "Time factor", from_zero=True)


def effort_maps(table: pd.DataFrame) -> Markup:
    """Draw a map of the squares for each period, from one group's rows of `frescalo_effort.csv`, and then their key."""
    column = np.rint((table["x"] - table["x"].min()) / table["side"]).to_numpy(int)
    row = np.rint((table["y"].max() - table["y"]) / table["side"]).to_numpy(int)
    step = np.digitize(table["effort"].fillna(0), _EDGES)
    box = f"0 0 {column.max() + 1} {row.max() + 1}"
    figures = []
    for period in table["period"].unique():
        in_period = (table["period"] == period).to_numpy()
        paths = []
        for number, colour in enumerate(_STEPS.values()):
            shown = in_period & (step == number)
            paths.append(f'<path fill="{colour}" d="{_outline(column[shown], row[shown])}"/>')
        picture = f'<svg viewBox="{box}" role="img" aria-label="Map: effort in {escape(period)}">{"".join(paths)}</svg>'
        figures.append(f"<figure><figcaption>{escape(period)}</figcaption>{picture}</figure>")
    key = " ".join(f'<span><i style="background: {colour}"></i>{label}</span>' for label, colour in _STEPS.items())
    return Markup(f'<div class="multiples squares">{"".join(figures)}</div><p class="key">{key}</p>')


def _outline(column: Array, row: Array) -> str:
    return "".join(f"M{left},{top}h1v1h-1z" for left, top in zip(column.tolist(), row.tolist(), strict=True))

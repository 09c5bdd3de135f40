"""What the atlas's section on flight dates calls."""

import datetime

import pandas as pd
from markupsafe import Markup

from voltine.covariates.grid import NATIONAL
from voltine.report.charts import Line, chart


def dates_of(table: pd.DataFrame, quantity: str, brood: int) -> pd.DataFrame:
    """Return the national rows of one date, from a table of the records' or of the transects'."""
    return table[(table["region"] == NATIONAL) & (table["quantity"] == quantity) & (table["brood"] == brood)]


def flight_dates_chart(of_records: pd.DataFrame, of_counts: pd.DataFrame) -> Markup:
    """Chart one date over the years, from the records and from any transects."""
    sources = [(of_counts, "counts", "transects"), (of_records, "records", "records")]
    lines = []
    for table, style, name in sources:
        dated = table[table["estimate"].notna()]
        if len(dated):
            values = {column: dated[column].to_numpy(float) for column in ("estimate", "lower", "upper")}
            lines.append(
                Line(
                    dated["year"].to_numpy(int),
                    values["estimate"],
                    lower=values["lower"],
                    upper=values["upper"],
                    doubtful=(dated["status"] != "ok").to_numpy(),
                    style=style,
                    name=name,
                )
            )
    return chart(lines, "Year", "Week of the season")


def day_and_month(month_and_day: str) -> str:
    """Write out a date of the tables.

    >>> day_and_month("07-04")
    '4 July'
    """
    date = datetime.date.fromisoformat(f"2000-{month_and_day}")
    return f"{date.day} {date:%B}"


FLIGHT_DATES = (dates_of, flight_dates_chart, day_and_month)

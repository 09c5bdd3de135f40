"""The tables that are derived from the measures' indices."""

from voltine.analyses.declarations import TableSection, TableSet

ADEQUACY = TableSet(name="adequacy", tables=("adequacy", "effort"), is_wanted=lambda run: bool(run.measures))

YEAR_CORRELATIONS = TableSet(
    name="year_correlations", tables=("year_correlations",), is_wanted=lambda run: bool(run.measures)
)

TRENDS = TableSet(
    name="trends",
    tables=("trends", "checks", "smoothed", "indicators", "indicator_trends", "indicator_species"),
    is_wanted=lambda run: bool(run.measures),
    methods=(
        "A trend is a line, whose verdict counts sampling error and runs of good and bad years.",
        "Each national trend is also tried in other ways, and a disagreement is given as a caveat.",
    ),
)

RED_LIST = TableSet(
    name="red_list",
    tables=("red_list", "red_list_outliers"),
    is_wanted=lambda run: bool(run.measures),
    section=TableSection(template="red_list.html", page="species", tables=("red_list",), safe_for_sensitive=True),
)

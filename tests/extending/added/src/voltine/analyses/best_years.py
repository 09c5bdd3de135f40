"""Each species' best year."""

from voltine.analyses.declarations import TableSection, TableSet

BEST_YEARS = TableSet(
    name="best_years",
    tables=("best_years",),
    is_wanted=lambda run: bool(run.measures),
    methods=("A species' best year is the peak of its smoothed index.",),
    section=TableSection(template="best_years.html", page="species", tables=("best_years",)),
)

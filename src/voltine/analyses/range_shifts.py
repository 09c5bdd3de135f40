"""Range shifts, which are measured on the fitted maps of occupancy."""

from voltine.analyses.declarations import TableSection, TableSet

RANGE_SHIFTS = TableSet(
    name="range_shifts",
    tables=("range_shifts", "range_positions"),
    is_wanted=lambda run: "occupancy" in run.analyses and run.config.range_shifts.enabled,
    methods=(
        "A range's centre is the mean position of its fitted occupancy, and its margins are the 5th and 95th "
        "percentiles of that along northing, over the same land in every year.",
    ),
    section=TableSection(template="range_shifts.html", page="species", tables=("range_shifts", "range_positions")),
)

"""What a run checks and says about the years over which an analysis measures its trends."""

from collections import defaultdict
from collections.abc import Callable
from typing import TYPE_CHECKING

from voltine.config.analyses import TrendSection
from voltine.errors import InputError
from voltine.scheme.years import spans

if TYPE_CHECKING:
    from pandas import DataFrame

    from voltine.analyses.input_facts import InputFacts


def trend_years_check(analysis: str) -> Callable[[TrendSection, "InputFacts"], None]:
    """Make the check that an analysis's `trend_years` leave each species some of the years that it fits."""

    def check(section: TrendSection, inputs: "InputFacts") -> None:
        source = inputs.sources[section.source]
        for species in section.selected(source.species):
            own = section.for_species(species)
            fitted = [year for year in source.years_of(species) if year in own.years]
            if fitted and not any(year in own.trend_years for year in fitted):
                raise InputError(
                    f"{analysis}.trend_years holds none of the years that are fitted, which are {spans(fitted)}."
                )

    return check


def trend_years_warnings(analysis: str, index: "DataFrame") -> list[str]:
    """Name the years of a species' index table that were found unfit for trends, with the reason and the remedy."""
    years_with = defaultdict(list)
    for year, note in dict(zip(index["year"].tolist(), index["survey_note"], strict=True)).items():
        if note:
            years_with[note].append(year)
    surveyed = index.loc[index["in_trends"], "year"]
    if surveyed.empty:
        return [f"{spans(years)} {note}, so there is no {analysis} trend." for note, years in years_with.items()]
    warnings = []
    for note, years in years_with.items():
        if years[0] < surveyed.min():
            outcome = f"start in {surveyed.min()}."
            setting = f"first: {years[0]}"
        else:
            outcome = f"end in {surveyed.max()}. If more data are to come, add them and run again."
            setting = f"last: {years[-1]}"
        named = spans(years) if len(years) < 4 else f"{len(years)} years from {years[0]} to {years[-1]}"
        warnings.append(
            f"{named} {note}. The yearly index is given, but {analysis} trends {outcome} "
            f"To count these data as they are, set `{analysis}.trend_years: {{{setting}}}`."
        )
    return warnings

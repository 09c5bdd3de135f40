"""The column names of a table of finished indices, in tiers as in `roles.py`."""

from voltine.readers.layouts.roles import SPECIES, Vocabulary

_ERROR = "(se|stderr|stderror|standarderror)"
_OF_INDEX = "(of)?(the)?(collated|log10|log)?(index|imp|imputed|fit|trmobs)"


def _limit(side: str) -> str:
    """Make the pattern of a 95% limit's names, such as `lower`, `ci_lower` and `Lower 95% CL`."""
    around = f"(95|ci|cl|conf|confidence|limit|bound|{_OF_INDEX})*"
    return f"~{around}({side}){around}"


INDICES: Vocabulary = {
    **SPECIES,
    "year": ("year yr yyyy", "myear surveyyear", "time"),
    "log10_index": ("log10index indexlog10 log10collatedindex trmobs",),
    "index": (
        "index",
        "collatedindex colindex speciesindex abundanceindex populationindex annualindex indexvalue relativeindex",
        "imputed imputedindex indeximputed",
        "logindex indexlog logcollatedindex lnindex",
        "estimate value",
    ),
    "se": (f"~{_ERROR}", f"~{_ERROR}{_OF_INDEX}|{_OF_INDEX}{_ERROR}", "sd stdev"),
    "lower": ("lower", _limit("lower|low|lwr|lcl|lci|q0?25|lower25")),
    "upper": ("upper", _limit("upper|upp|high|upr|ucl|uci|q975|upper975")),
    "region": ("region regionname", "country countryname countrycode nation", "scheme schemeid bmsid"),
    "weight": ("weight regionweight countryweight",),
    "n_sites": ("npositive", "nsites nsite nosites numsites numberofsites sites"),
}

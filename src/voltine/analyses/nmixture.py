"""N-mixture models, which read a table of their own and are quick enough to be fitted in one job."""

from voltine.analyses.declarations import TableSection, TableSet
from voltine.analyses.references import THESIS

NMIXTURE = TableSet(
    name="nmixture",
    tables=("nmixture_fits", "nmixture_parameters", "nmixture_sites"),
    is_wanted=lambda run: run.config.nmixture is not None,
    fits="nmixture_fits",
    methods=("N-mixture models separated abundance from detection in repeated counts (Dennis 2015).",),
    references=(THESIS,),
    section=TableSection(template="nmixture.html", page="front", tables=("nmixture_fits",), safe_for_sensitive=True),
)

"""The works that more than one declaration cites."""

from voltine.analyses.declarations import Reference

THESIS = Reference("Dennis 2015", "Dennis, E. B. (2015). PhD thesis, University of Kent.")
OCCUPANCY_PAPER = Reference(
    "Dennis et al. 2017",
    "Dennis, E. B., Morgan, B. J. T., Freeman, S. N., Ridout, M. S., Brereton, T. M., Fox, R., Powney, G. D. and "
    "Roy, D. B. (2017). Efficient occupancy model-fitting for extensive citizen-science data. PLoS ONE 12(3), "
    "e0174433. doi:10.1371/journal.pone.0174433",
)

"""Colonisation and extinction, from the visits and the detection of the space-time model."""

from typing import TYPE_CHECKING

from voltine.analyses.declarations import Analysis, Maps, MapVariable, Reference, ResultSection
from voltine.config.colonisation import Colonisation

if TYPE_CHECKING:
    from voltine.analyses.input_facts import InputFacts
    from voltine.occupancy.colonisation.result import ColonisationResult

MACKENZIE = Reference(
    "MacKenzie et al. 2003",
    "MacKenzie, D. I., Nichols, J. D., Hines, J. E., Knutson, M. G. and Franklin, A. B. (2003). Estimating site "
    "occupancy, colonization, and local extinction when a species is detected imperfectly. Ecology 84, 2200–2207. "
    "doi:10.1890/02-3090",
)

_METHODS = (
    "Colonisation and extinction come from a hidden Markov chain of occupancy in each cell (MacKenzie et al. 2003), "
    "with shrunk year effects on both rates. It took each visit's chance of detection from the space-time model, and "
    "estimated again how that differs between years and between cells."
)


def _check_formulas(settings: Colonisation, inputs: "InputFacts") -> None:
    """Refuse a formula that the grid's covariates cannot fill."""
    for variant in settings.variants():
        for formula in set(variant.formulas(inputs.grid_covariates).values()):
            inputs.require_on_grid(formula)


def _rate_maps(rate: str, meaning: str, *, caption: str) -> tuple[MapVariable, ...]:
    flag = f"{rate}_undetermined"
    return (
        MapVariable(
            name=rate, meaning=meaning, units="1", layer=rate, title=rate.capitalize(), caption=caption, greyed_by=flag
        ),
        MapVariable(name=f"{rate}_se", meaning=f"standard error of {rate}", units="1"),
        MapVariable(name=flag, meaning=f"1 where the data say little of {rate}", dtype="int8"),
    )


MAPS = Maps(
    variables=(
        *_rate_maps(
            "colonisation",
            "probability that the cell, if empty, is occupied in the next year",
            caption="The chance that an empty cell is colonised by the next year",
        ),
        *_rate_maps(
            "extinction",
            "probability that the cell, if occupied, is empty in the next year",
            caption="The chance that an occupied cell is lost by the next year",
        ),
        MapVariable(
            name="psi",
            meaning="smoothed occupancy",
            units="1",
            layer="psi",
            title="Smoothed",
            caption="The chance that it lives in a cell, by the model of colonisation and extinction",
            greyed_by="undetermined",
        ),
        MapVariable(name="undetermined", meaning="1 far from any visited cell", dtype="int8"),
    ),
    rests_on="occupancy",
    of_steps=True,
)

COLONISATION: "Analysis[Colonisation, ColonisationResult]" = Analysis(
    name="colonisation",
    title="colonisation and extinction",
    settings=Colonisation,
    tables={
        "colonisation_rates": lambda result: result.rates,
        "colonisation_fits": lambda result: result.fits,
        "colonisation_parameters": lambda result: result.parameters,
    },
    fits="colonisation_fits",
    maps=MAPS,
    cost=lambda size, _: 1 + 1e-7 * size.visits * size.years**2,
    checks=(_check_formulas,),
    methods=lambda _: [_METHODS],
    references=(MACKENZIE,),
    section=ResultSection(
        template="colonisation.html", tables=lambda result: {"rates": result.rates, "fits": result.fits}
    ),
)

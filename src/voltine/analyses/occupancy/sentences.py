"""What a run and its atlas say of the occupancy model."""

from collections.abc import Mapping

from voltine.analyses.occupancy import flight_dates
from voltine.config.occupancy import Occupancy, yearly_keys_in

_CHOICE_OF_EFFORT = {
    True: "Detection allows for sources, recorders, cells and lists of one species. `effort: list_length` does not.",
    False: "Detection is as the config spells it out. `effort: modelled` also allows for how people looked.",
}
_EFFECTS_ON_DETECTION = {
    "sources": "the source of the records",
    "recorders": "the recorder",
    "learning": "whether the recorder had already reported the species elsewhere",
    "detection_cells": "the cell",
}


def greeting(settings: Occupancy, given: Mapping[str, object]) -> list[str]:
    """Say which model is used and what stands for effort in it, and why if the user did not name them."""
    if settings.model != "space_time" and "model" not in given:
        keys = ", ".join(yearly_keys_in(given))
        return [
            f"Occupancy: the yearly model, as the config sets {keys}. `model: space_time` suits sparse data better."
        ]
    if "model" in given:
        sentences = [f"Occupancy: the model is {settings.model}."]
    else:
        sentences = ["Occupancy: the model is space_time, the default. `model: occupancy` gives the yearly one."]
    if settings.model == "space_time" and settings.terms.bend_field is None and settings.wants("bend_field"):
        sentences.append("A map's pattern may bend over time. `terms: {bend_field: false}` keeps its trends straight.")
    if settings.model == "space_time" and settings.effort == "auto":
        sentences.append(_CHOICE_OF_EFFORT[settings.models_effort])
    spelled_out = [name for name in settings.per_species if _spells_out_space_time(settings.for_species(name))]
    if settings.models_effort and spelled_out:
        names = ", ".join(spelled_out)
        sentences.append(f"Detection is as the config spells it out for {names}. `effort: modelled` allows for more.")
    return sentences


def _spells_out_space_time(settings: Occupancy) -> bool:
    return settings.model == "space_time" and settings.effort == "auto" and not settings.models_effort


def methods(of_species: list[Occupancy]) -> list[str]:
    """Describe the model of each species."""
    sentences = []
    for settings in of_species:
        sentences.append(_model(settings))
        if settings.model == "space_time":
            sentences += _effort(settings)
        if settings.model == "space_time" and settings.wants("bend_field"):
            sentences.append("Where the data asked for it, the spatial pattern bent over time.")
        if settings.model != "space_time" and settings.penalty:
            sentences.append("Where a fit had no finite or no clear maximum, a weak penalty was applied.")
        if settings.has_flight_dates:
            sentences.append(flight_dates.METHOD)
    return sentences


def _effort(settings: Occupancy) -> list[str]:
    sentences = []
    effects = [effect for term, effect in _EFFECTS_ON_DETECTION.items() if settings.wants(term)]
    if effects:
        sentences.append(f"Where the data allowed, detection varied with: {'; '.join(effects)}.")
    if settings.has_fair_lists:
        sentences.append(
            "A list of the species alone was not counted as a visit, unless it came from a survey that records its "
            "absences or the species was too scarce to do without such lists."
        )
    return sentences


def _model(settings: Occupancy) -> str:
    if settings.model == "presence_only":
        return "Occupancy was estimated from presences alone by maximum likelihood (Dennis 2015)."
    visits = (
        "Visits that recorded other species, or that are known to have sought the species, were taken as "
        f"non-detections, in cells recorded in at least {settings.min_years} years (Dennis et al. 2017)."
    )
    if settings.model == "space_time":
        return (
            "Occupancy and detection were estimated over all years together, with smooth terms in time and space "
            f"and an effect of each cell, by quadrature and Laplace's approximation. {visits}"
        )
    when = "over all years together" if settings.multi_year else "for each year"
    return f"Occupancy and detection were estimated {when} by maximum likelihood. {visits}"

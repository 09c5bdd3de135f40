"""What a run and its atlas say of the occupancy model."""

from collections.abc import Mapping

from voltine.config.occupancy import Occupancy, yearly_keys_in


def greeting(settings: Occupancy, given: Mapping[str, object]) -> list[str]:
    """Say which model is used and, if the user did not name it, why."""
    if "model" in given:
        return [f"Occupancy: the model is {settings.model}."]
    if settings.model == "space_time":
        return ["Occupancy: the model is space_time, the default. `model: occupancy` gives the yearly one."]
    keys = ", ".join(yearly_keys_in(given))
    return [f"Occupancy: the yearly model, as the config sets {keys}. `model: space_time` suits sparse data better."]


def methods(of_species: list[Occupancy]) -> list[str]:
    """Describe the model of each species."""
    sentences = []
    for settings in of_species:
        sentences.append(_model(settings))
        if settings.model != "space_time" and settings.penalty:
            sentences.append("Where a fit had no finite or no clear maximum, a weak penalty was applied.")
    return sentences


def _model(settings: Occupancy) -> str:
    if settings.model == "presence_only":
        return "Occupancy was estimated from presences alone by maximum likelihood (Dennis 2015)."
    cells = f"in cells recorded in at least {settings.min_years} years (Dennis et al. 2017)"
    if settings.model == "space_time":
        return (
            "Occupancy and detection were estimated over all years together, with smooth terms in time and space "
            "and an effect of each cell, by quadrature and Laplace's approximation. Visits that recorded other "
            f"species were taken as non-detections, {cells}."
        )
    when = "over all years together" if settings.multi_year else "for each year"
    return (
        f"Occupancy and detection were estimated {when} by maximum likelihood, taking visits that recorded "
        f"other species as non-detections, {cells}."
    )

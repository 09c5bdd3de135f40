"""Fit a species to its fair visits where it can spare the others, and say so where it cannot."""

from dataclasses import dataclass, replace

from voltine.inference.streams import stream
from voltine.occupancy.space_time.area import Area
from voltine.occupancy.space_time.colonies import with_hints
from voltine.occupancy.space_time.fair_lists import (
    has_ample_repeats,
    thinned_blindly,
    too_few_to_spare,
    unfair_visits,
    with_lone_trials,
)
from voltine.occupancy.space_time.fit import Fitted, fit_species
from voltine.occupancy.space_time.histories import Presences, SpeciesVisits
from voltine.occupancy.space_time.likelihood import SpaceTimeLikelihood
from voltine.occupancy.space_time.spec import SpaceTimeSettings
from voltine.occupancy.unfittable import Unfittable


@dataclass(frozen=True)
class FairFit:
    """A fit, and what became of the lists of the species alone."""

    fitted: Fitted
    left_out: SpeciesVisits | None = None
    """Those lists, if they were left out."""
    notes: tuple[str, ...] = ()

    def with_known_colonies(self, min_years: int) -> Fitted:
        """Return the fit, ready to predict the cells that are kept only because of the lists that it left out."""
        if self.left_out is None:
            return self.fitted
        finds = self.left_out[self.left_out.detected]
        model = with_hints(self.fitted.model, Presences.of(finds.cell, finds.year), min_years)
        if model is self.fitted.model:
            return self.fitted
        return replace(self.fitted, likelihood=SpaceTimeLikelihood(model))


def fit_fairly(area: Area, name: str, visits: SpeciesVisits, settings: SpaceTimeSettings) -> FairFit:
    """Fit a species without its unfair lists if the settings ask for that and it can spare them, or else with them.

    Args:
        area: The cells and years.
        name: The species' name, which seeds the thinning and the draws.
        visits: All its visits.
        settings: The model.

    Returns:
        The fit, with the lists that it left out or a note on why it kept them.

    Raises:
        Unfittable: If there is no fit even with all the visits.
    """

    def thinned(some: SpeciesVisits) -> SpeciesVisits:
        return thinned_blindly(some, settings.max_fair_visits, stream(settings.seed, "visits", name))

    def fit(some: SpeciesVisits) -> Fitted:
        return fit_species(area, some, settings, stream(settings.seed, "draws", name))

    unfair = unfair_visits(visits) if settings.fair_lists else None
    if unfair is None or not unfair.any():
        return FairFit(fit(thinned(visits)))
    fair = thinned(visits[~unfair])
    cause = too_few_to_spare(fair)
    if not cause:
        left_out = visits[unfair]
        if not has_ample_repeats(fair):
            fair = with_lone_trials(fair, left_out)
        try:
            return FairFit(fit(fair), left_out=left_out)
        except Unfittable as failure:
            cause = f"there is no fit without them ({failure.reason})"
    note = f"lists of the species alone count as visits, as {cause}, so targeted searches can bias its trend"
    return FairFit(fit(thinned(visits)), notes=(note,))

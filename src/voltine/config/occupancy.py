"""Settings for occupancy, and the rule that chooses its model."""

from collections.abc import Collection, Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from voltine.config.analyses import TrendSection
from voltine.config.base import Formula, Section
from voltine.inference.formulas.syntax import variables
from voltine.occupancy.space_time.spec import DETECTION, EFFORT_TERMS, SEARCH_LENGTHS
from voltine.scheme.names import name_key

Cells = Literal["kept", "all", "recorded"]

VISIT_KEYS = ("min_years", "baseline_until", "visit", "benchmarks", "transects")

YEARLY_KEYS = ("candidates", "multi_year", "intervals", "penalty", "min_repeats", "diagnostics", "baseline_until")
"""What only the yearly models have."""

_SPACE_TIME_KEYS = ("terms", "effort", "fair_lists", "source_detection")

YEARLY_PSI = "~ east + north"
YEARLY_DETECTION = "~ log(list_length) + season"


class OccupancyCandidate(Section):
    """Formulas to compare by AIC."""

    psi: Formula | None = Field(None, description="Default: the section's `psi`.")
    detection: Formula | None = Field(None, description="Default: the section's `detection`.")


class OccupancyIndex(Section):
    """Which cells an index averages, and how."""

    national: Literal["kept", "all", "recorded", "geometric_mean"] = Field(
        "kept", description="The kept cells, all cells, those recorded that year, or the regions' geometric mean."
    )
    regional: Cells = Field("all", description="The same choice of cells within each region.")
    weighting: Literal["equal", "inverse_variance"] = Field("equal", description="The weight of each cell's ψ.")


class SpaceTimeTerms(Section):
    """The terms of the space-time model. One that the data cannot support is left out, and `reason` says so."""

    walk: bool = Field(True, description="A random walk over the years.")
    region_walks: bool = Field(True, description="A level and a random walk for each region.")
    field: bool = Field(True, description="A smooth spatial field.")
    trend_field: bool = Field(True, description="A trend that varies smoothly in space.")
    bend_field: bool | None = Field(
        None,
        description="The spatial pattern bends over time, if the data ask for that. "
        "Default: on, unless `psi`, `detection` or `terms` spells out a model, or `effort` is `list_length`.",
    )
    cell_effect: bool = Field(True, description="A lasting effect of each cell.")
    detection_years: bool = Field(True, description="An effect of each year on detection.")
    season: bool = Field(True, description="A smooth season, unless `detection` reads `week`, `day` or `season`.")
    sources: bool | None = Field(None, description="Each source has its own detection. Default: as `effort` says.")
    recorders: bool | None = Field(None, description="An effect of each recorder. Default: as `effort` says.")
    learning: bool | None = Field(
        None, description="Recorders who have reported a species find it more. Default: as `effort` says."
    )
    detection_cells: bool | None = Field(
        None, description="A lasting effect of each cell on detection. Default: as `effort` says."
    )

    @property
    def spells_out_model(self) -> bool:
        """Whether the config names any term besides `bend_field` and those that follow `effort`."""
        return bool(self.model_fields_set - {"bend_field", *EFFORT_TERMS})

    @model_serializer(mode="wrap")
    def _only_what_was_given(self, serialise: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Leave the defaults out, so that a copy of the settings spells out no more than the config did."""
        return {name: value for name, value in serialise(self).items() if name in self.model_fields_set}


class Range(Section):
    """Where a species can be. Give `path` or `distance_km`."""

    path: str | None = Field(None, description="Polygons, in any vector file that GDAL reads.")
    name: str | None = Field(None, description="The attribute that names each polygon's species. Default: use all.")
    layer: str | None = Field(None, description="The layer, if the file has several.")
    crs: str | None = Field(None, description="Overrides the file's CRS.")
    distance_km: float | None = Field(None, gt=0, description="The cells within this distance of a detection.")

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.path is None) == (self.distance_km is None):
            raise ValueError("give either path or distance_km.")
        return self


def yearly_keys_in(given: Mapping[str, Any]) -> list[str]:
    """The keys of a section, and of its species that name no model, with which it keeps the yearly model."""
    per_species = given.get("per_species")
    own = per_species.values() if isinstance(per_species, dict) else []
    sections = [given, *(keys for keys in own if isinstance(keys, dict) and "model" not in keys)]
    found = [key for key in ("psi", "detection", *YEARLY_KEYS) if any(key in section for section in sections)]
    indices = [section["index"] for section in sections if isinstance(section.get("index"), dict)]
    if any(index.get("weighting", "equal") != "equal" for index in indices):
        found.append("index.weighting")
    return found


class Occupancy(TrendSection):
    """Occupancy from the records. Its last five keys shape the visits, which all species share."""

    source = "records"

    model: Literal["space_time", "occupancy", "presence_only"] = Field(
        "space_time",
        description="All years together, or the papers' yearly models. "
        "A config that [shapes a yearly model](space-time.md#which-model) and names none gets `occupancy`.",
    )
    psi: Formula | None = Field(
        None, description=f"logit ψ, in the grid's covariates. Default: all of them, or `{YEARLY_PSI}` if yearly."
    )
    detection: Formula | None = Field(
        None,
        description="Detection, in `list_length`, `other_species`, `season`, `day`, `week`, any column of the "
        "records or their visits, and the grid's covariates. "
        f"Default: `{DETECTION}`, or `{YEARLY_DETECTION}` if yearly.",
    )
    terms: SpaceTimeTerms = Field(SpaceTimeTerms(), description="The space-time model's terms.")
    effort: Literal["auto", "modelled", "list_length"] = Field(
        "auto",
        description="`modelled` allows for [how people looked](how-people-looked.md), and `list_length` only for the "
        "length of each list. `auto` is `modelled`, unless `detection` or `terms` spells out a model.",
    )
    fair_lists: bool | None = Field(
        None, description="Leave out the lists of the species alone, if it can spare them. Default: as `effort` says."
    )
    source_detection: dict[str, Formula] = Field(
        {}, description="A source's name, then the formula that stands for `detection` on its visits."
    )
    flight_dates: bool | None = Field(
        None, description="Find [flight dates](flight-dates.md) from the records. Default: with the space-time model."
    )
    range: Range | None = Field(None, description="Fit, index and map only the species' range.")
    min_region_cells: int = Field(10, ge=0, description="Visited cells that a region needs for a trend category.")
    candidates: list[OccupancyCandidate] = Field([], description="Alternatives, of which the lowest AIC is used.")
    multi_year: bool = Field(False, description="One fit for all years, with an intercept of ψ for each.")
    penalty: bool = Field(True, description="Give a separated or flat fit a weakly penalised estimate.")
    min_sites: int = Field(5, ge=1, description="Cells with a detection that a fit needs.")
    min_repeats: int = Field(2, ge=0, description="Cells with two or more detections that a fit needs.")
    max_visits: int | None = Field(50, ge=1, description="Most visits per cell and year; `null` for no limit.")
    index: OccupancyIndex = Field(OccupancyIndex(), description="Which cells an index averages, and how.")
    intervals: Literal["parametric", "sites"] = Field("parametric", description="Draw coefficients, or resample cells.")
    diagnostics: bool = Field(False, description="Add AUC, ROC curves and Moran's I.")
    min_years: int = Field(3, ge=1, description="Years with records that a cell needs to be kept.")
    baseline_until: int | None = Field(None, description="Later years never change the fits of earlier ones.")
    visit: Literal["day", "week"] = Field("day", description="What one visit to a cell spans.")
    benchmarks: Annotated[int, Field(ge=1)] | list[str] | None = Field(
        None, description="Species whose records make visits: a list, or the number of most widespread. Default: all."
    )
    transects: bool = Field(False, description="Each walk of a located transect in `counts` is a visit too.")

    def shared_keys(self) -> set[str]:
        return super().shared_keys() | {*VISIT_KEYS, "min_region_cells"}

    def for_species(self, name: str) -> Self:
        """Apply a species' own keys. One that has a yearly model does not inherit the keys of the space-time one."""
        own_models = [keys.get("model") for who, keys in self.per_species.items() if name_key(who) == name_key(name)]
        if set(own_models) <= {None, "space_time"}:
            return super().for_species(name)
        defaults = {key: type(self).model_fields[key].default for key in _SPACE_TIME_KEYS}
        return super(Occupancy, self.model_copy(update=defaults)).for_species(name)

    def formulas(self, grid_covariates: Sequence[str], carried: Collection[str] = ()) -> tuple[tuple[str, str], ...]:
        """Return each candidate's formulas for ψ and detection, given the grid's and the visits' column names."""
        if self.model == "space_time":
            of_effort = [term for name, term in SEARCH_LENGTHS.items() if name in carried and self.models_effort]
            default = " + ".join([DETECTION, *of_effort])
            return ((self.psi or f"~ {' + '.join(grid_covariates)}", self.detection or default),)
        pairs = []
        for one in self.candidates or [OccupancyCandidate()]:
            detection = one.detection or self.detection or YEARLY_DETECTION
            pairs.append((one.psi or self.psi or YEARLY_PSI, detection if self.model == "occupancy" else "~ 1"))
        return tuple(dict.fromkeys(pairs))

    @property
    def models_effort(self) -> bool:
        """Whether the keys that follow `effort` are on where they are not set."""
        if self.effort != "auto":
            return self.effort == "modelled"
        return self.model == "space_time" and self.detection is None and not self.terms.spells_out_model

    @property
    def has_fair_lists(self) -> bool:
        """Whether lists of the species alone are to be left out."""
        return self.models_effort if self.fair_lists is None else self.fair_lists

    @property
    def has_flight_dates(self) -> bool:
        """Whether flight dates are to be found from the records."""
        return self.model == "space_time" if self.flight_dates is None else self.flight_dates

    @property
    def uses_incomplete_lists(self) -> bool:
        """Whether the model can take the finds of incomplete lists without being biased by them."""
        return self.has_fair_lists or self.model == "presence_only"

    def wants(self, term: str) -> bool:
        """Return whether the space-time model is to have the term with this name."""
        given = getattr(self.terms, term)
        if given is not None:
            return given
        if term == "bend_field":
            is_spelled_out = self.psi or self.detection or self.terms.spells_out_model
            return not is_spelled_out and self.effort != "list_length"
        return self.models_effort or (term == "sources" and bool(self.source_detection))

    def switched_off(self) -> tuple[str, ...]:
        """Return the names of the terms to leave out. Each key of `terms` is the `name` of a term."""
        return tuple(name for name in SpaceTimeTerms.model_fields if not self.wants(name))

    def detection_formulas(self) -> list[str]:
        """List the formulas for detection that these settings spell out."""
        given = [self.detection, *(one.detection for one in self.candidates), *self.source_detection.values()]
        return [formula for formula in given if formula]

    def tells_observers_apart(self, carried: Collection[str]) -> bool:
        """Return whether a day in a cell is a visit for each source and recorder, instead of one visit for them all.

        Args:
            carried: The names of the columns that the records give their visits.
        """
        if self.model == "space_time" and any(map(self.wants, ("sources", "recorders", "learning"))):
            return True
        return not set(carried).isdisjoint(variables(*self.detection_formulas()))

    def input_paths(self) -> list[str]:
        """List the files of every species' range."""
        ranges = [variant.range for variant in self.variants()]
        return sorted({one.path for one in ranges if one and one.path})

    @model_validator(mode="before")
    @classmethod
    def _default_model(cls, given: Any) -> Any:
        if not isinstance(given, dict) or "model" in given or not (keys := yearly_keys_in(given)):
            return given
        if given.get("effort") == "modelled" or given.get("fair_lists") or given.get("source_detection"):
            return given  # only the space-time model has these
        if "terms" in given:
            raise ValueError(f"terms belong to the space-time model, but {keys[0]} selects the yearly one. Set model.")
        return given | {"model": "occupancy"}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.model == "presence_only" and self.multi_year:
            raise ValueError("the presence-only model is fitted year by year: remove multi_year.")
        changed = [key for key in YEARLY_KEYS if getattr(self, key) != type(self).model_fields[key].default]
        if self.index.weighting != "equal":
            changed.append("index.weighting")
        if self.model == "space_time" and changed:
            raise ValueError(f"{changed[0]} needs the yearly model. Remove it, or set model to occupancy.")
        if self.model != "space_time" and (key := self._effort_key()):
            raise ValueError(f"{key} needs the space-time model. Remove it, or set model to space_time.")
        if self.source_detection and self.terms.sources is False:
            raise ValueError("source_detection needs the term for sources. Remove it, or remove terms.sources.")
        if self.range and self.range.distance_km and self.baseline_until is not None:
            raise ValueError("range.distance_km would let new records alter the baseline's fits. Give range.path.")
        return self

    def _effort_key(self) -> str | None:
        """Return a key that asks for more of effort than the yearly models know, if there is one."""
        asked: dict[str, object] = {
            "effort": self.effort == "modelled",
            "fair_lists": self.fair_lists,
            "source_detection": self.source_detection,
        }
        asked |= {f"terms.{term}": getattr(self.terms, term) for term in EFFORT_TERMS}
        return next((key for key, value in asked.items() if value), None)

"""The kinds of declaration, from which the run learns what to plan, reserve, join, show and remove.

Snakemake's own process reads the declarations, so they import the models' classes for type checking only.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Generic, Literal, TypeVar

from voltine.config import Config
from voltine.config.analyses import AnalysisSection

if TYPE_CHECKING:
    from pandas import DataFrame

    from voltine.analyses.input_facts import InputFacts
    from voltine.analyses.selection import Selection
    from voltine.inference.arrays import Array
    from voltine.store.work.sizes import Size

Settings = TypeVar("Settings", bound=AnalysisSection)
Result = TypeVar("Result")


@dataclass(frozen=True)
class Reference:
    """A work that the atlas lists if its methods paragraph has the `label`."""

    label: str
    citation: str


@dataclass(frozen=True, kw_only=True)
class Index:
    """An analysis's headline table, which has a row for each region and year."""

    table: str
    column: str = "index"
    """The value that is charted, and that `changes.csv` follows from run to run."""
    label: str
    """The label of its axis."""
    unlogged_label: str = "Index (typically 100)"
    """The label of the axis on which a logarithmic index is shown as ten to its power."""
    split_by: str = ""
    """A column that tells apart several series of one species and region, if there is one."""

    @property
    def is_logarithmic(self) -> bool:
        return self.column == "log10_index"


@dataclass(frozen=True, kw_only=True)
class Measure(Generic[Result]):
    """What an index needs in order to get trends, indicators and Red List evidence.

    An index of the counts also needs the column `n_positive`, the sites that counted the species, for its adequacy.
    If the index table has the column `in_trends`, the assessments take only the rows where that is true.
    """

    subject: str
    """What a species' page says rose or fell, such as "its numbers"."""
    replicates: Callable[[Result], "Array"]
    """Gives the replicates of the index's `column`, on (replicate, row of the index table)."""
    last_year: Callable[[Result], int] | None = None
    """Gives the year in which its trends end, if that is not simply the index table's last."""
    min_sites_key: str = ""
    """The key of its settings, if any, for the least sum of `n_sites` in each half of a regional trend's period."""


@dataclass(frozen=True, kw_only=True)
class MapVariable:
    """A variable of a cube that holds one map for each species and year, or for each species and period."""

    name: str
    meaning: str
    by: Literal["year", "period"] = "year"
    units: str = ""
    dtype: Literal["float32", "int8"] = "float32"
    layer: str = ""
    """The layer that draws it in the atlas, as a key of `report.maps.SCALES`. Without one, it is only in the cube."""
    title: str = ""
    """The word or two on its button above a species' map. Without one, it only helps to read another layer."""
    caption: str = ""
    """What its colours show, for a reader of the atlas."""
    greyed_by: str = ""
    """The name of a variable that is 1 in the cells where the atlas is to draw this one as unknown."""

    def __post_init__(self) -> None:
        if self.layer and self.dtype != "float32":
            raise TypeError(f"The variable '{self.name}' has a `layer`, so its dtype must be float32.")
        if self.title and not self.layer:
            raise TypeError(f"The variable '{self.name}' has a `title`, so it needs a `layer` too.")


def change_with_limits(
    meaning: str, *, units: str, layer: str, title: str = "", caption: str = "", greyed_by: str = ""
) -> tuple[MapVariable, ...]:
    """Declare the three variables of `ChangeMaps`. The atlas marks a change whose limits leave its sign in doubt."""
    change = MapVariable(name="change", meaning=meaning, by="period", units=units, layer=layer, greyed_by=greyed_by)
    lower = replace(change, name="change_lower", meaning="lower 95% limit of change", layer=f"{layer}_lower")
    upper = replace(change, name="change_upper", meaning="upper 95% limit of change", layer=f"{layer}_upper")
    return replace(change, title=title, caption=caption), lower, upper


@dataclass(frozen=True, kw_only=True)
class Maps:
    """An analysis's cube. The rule `<analysis>_maps` draws a batch's maps, and `<analysis>_cube` joins them.

    Each variable with a `title` becomes a layer of the map on a species' page.
    """

    variables: tuple[MapVariable, ...]
    quality_table: str = ""
    """The name of a table with each map's `species`, `year`, `status` and `reason`, if the cube's rule writes one."""
    rests_on: str = ""
    """The analysis, if any, on whose maps these are built. The atlas shows them as unknown wherever those are."""
    of_steps: bool = False
    """Whether a year's maps are of the step to the next year. The atlas then leaves out the fit's `last_year`."""

    def __post_init__(self) -> None:
        for variable in self.variables:
            if variable.greyed_by and variable.greyed_by not in self.names(variable.by):
                raise TypeError(
                    f"The variable '{variable.name}' is greyed by '{variable.greyed_by}', "
                    f"which is not among the variables by {variable.by}."
                )

    def by(self, time: Literal["year", "period"]) -> list[MapVariable]:
        """List the variables that have a map for each year, or for each period."""
        return [variable for variable in self.variables if variable.by == time]

    def names(self, by: Literal["year", "period"]) -> list[str]:
        """List the names of the variables that have a map for each year, or for each period."""
        return [variable.name for variable in self.by(by)]


@dataclass(frozen=True, kw_only=True)
class ResultSection(Generic[Result]):
    """A part of a species' page that shows its result of an analysis."""

    template: str
    """The name of a file in `report/site/sections/`."""
    tables: Callable[[Result], Mapping[str, "DataFrame"]]
    """Gives what the template finds in `tables`. For a sensitive species, the rows of unsafe regions are taken out."""
    safe_for_sensitive: bool = False
    """Whether it may be shown for a sensitive species. Set this only if nothing in it but `region` names a place."""


@dataclass(frozen=True, kw_only=True)
class TableSection:
    """A part of a page that shows derived tables. The template finds them in `tables`, under their names."""

    template: str
    """The name of a file in `report/site/sections/`."""
    page: Literal["species", "front"]
    """A species' page is given that species' rows, and has the section only if there are any."""
    tables: tuple[str, ...]
    safe_for_sensitive: bool = False
    """Whether a sensitive species' rows may be shown. Set this only if nothing in them but `region` names a place."""


def _nothing(*_: object) -> list[str]:
    return []


@dataclass(frozen=True, kw_only=True)
class Analysis(Generic[Settings, Result]):
    """A model that is fitted species by species, in batches, by the rule of the same name."""

    name: str
    """The name of its rule, and of its key in the config."""
    title: str
    """What a message calls it."""
    settings: type[Settings]
    """Its section of the config, which also says whether it reads the records or the counts."""
    tables: Mapping[str, Callable[[Result], "DataFrame"]]
    """Each table's name, and how to get one species' rows of it. The run adds the column `species`."""
    fits: str
    """The name of the table that gives each fit's `status` and `reason`."""
    verdicts: str = ""
    """The name of a table with a `verdict` for each species, which the run's last lines then count."""
    index: Index | None = None
    measure: Measure[Result] | None = None
    maps: Maps | None = None
    cost: Callable[["Size", Settings], float]
    """Gives the rough CPU seconds for a species that has enough data, by which the batches are sized.

    It is given the settings that all species share, so that one species' model moves no other's batch.
    """
    checks: tuple[Callable[[Settings, "InputFacts"], None], ...] = ()
    """Each raises `InputError` if the settings do not suit the inputs. They run before any fit, and in `check`."""
    greeting: Callable[[Settings, Mapping[str, object]], list[str]] = _nothing
    """Gives lines for the start of a run, from the settings and from the keys of them that the user wrote."""
    warnings: Callable[[Result], list[str]] = _nothing
    shared_warnings: Callable[[Result], list[str]] = _nothing
    """Gives warnings that do not name the species. The run gives each once, after the names of all that have it."""
    methods: Callable[[list[Settings]], list[str]]
    """Gives its sentences of the methods paragraph, from the settings of each species that was fitted."""
    fitted_methods: Callable[[list[tuple[Settings, Result]]], list[str]] | None = None
    """Gives them from each species' result too, where the data choose the method. Sensitive species use `methods`."""
    references: tuple[Reference, ...] = ()
    uses_replicates: bool = False
    """Whether its intervals come from `bootstrap.replicates`."""
    section: ResultSection[Result] | None = None

    def __post_init__(self) -> None:
        if self.name not in Config.model_fields:
            raise TypeError(f"The analysis '{self.name}' needs a key of that name in voltine.config.Config.")
        if self.measure and not self.index:
            raise TypeError(f"The analysis '{self.name}' has a `measure`, so it needs an `index` too.")
        if self.measure and self.index and self.index.split_by:
            raise TypeError(f"The analysis '{self.name}' has a `measure`, so its `index` cannot have `split_by`.")
        named = [self.fits, self.index.table] if self.index else [self.fits]
        for table in named:
            if table not in self.tables:
                raise TypeError(f"The analysis '{self.name}' names the table '{table}', which is not in its `tables`.")

    @property
    def source(self) -> str:
        """The data that it reads, which are `records`, `counts` or `indices`."""
        return self.settings.source

    def index_rows(self, result: Result) -> "DataFrame":
        """Return one species' rows of the index table."""
        assert self.index
        return self.tables[self.index.table](result)

    def is_wanted(self, config: Config) -> bool:
        """Return whether a config asks for it."""
        return getattr(config, self.name) is not None

    def settings_in(self, config: Config) -> Settings:
        """Return its section of a config that asks for it."""
        section = getattr(config, self.name)
        assert isinstance(section, self.settings)
        return section


@dataclass(frozen=True, kw_only=True)
class TableSet:
    """Tables that the rule of the same name writes whole, from other results or from an input of its own."""

    name: str
    tables: tuple[str, ...]
    is_wanted: Callable[["Selection"], bool]
    fits: str = ""
    """The name of the table that gives each fit's `status` and `reason`, if the rule fits a model."""
    methods: tuple[str, ...] = ()
    """Its sentences of the methods paragraph."""
    references: tuple[Reference, ...] = ()
    section: TableSection | None = None

"""Settings for how the work is done and shown."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from voltine.config.base import Section, listed
from voltine.config.tables import TableSource


class Bootstrap(Section):
    """Intervals."""

    replicates: int = Field(1000, ge=0, le=100_000, description="0 gives estimates without bootstrap intervals.")
    resampling: Literal["poisson", "multinomial"] = Field(
        "poisson", description="How transects are resampled. With `multinomial`, a new site changes every year's draw."
    )


class Cubes(Section):
    """The maps in the cubes, and so in the atlas."""

    years: Annotated[list[int | Literal["first", "last"]], BeforeValidator(listed)] | None = Field(
        None, description="The years to map, such as `[first, 2000, last]`. Default: all. Change is always mapped."
    )

    def chosen(self, years: Sequence[int], surveyed: Sequence[int] = ()) -> list[int]:
        """List those of a species' years that are mapped. `first` and `last` are among the `surveyed`, if any are."""
        if self.years is None or not years:
            return list(years)
        ends: dict[int | str, int] = {"first": min(surveyed or years), "last": max(surveyed or years)}
        return [year for year in years if year in {ends.get(given, given) for given in self.years}]


class Dask(Section):
    """Where bootstraps run. By default, inside each job."""

    scheduler: str | None = Field(None, description="The address of a running scheduler.")
    jobqueue: dict[str, Any] | None = Field(
        None,
        description="Workers from dask-jobqueue: `cluster` (default `slurm`), `jobs`, and that cluster's keywords.",
    )
    connect_timeout: float = Field(10, gt=0, description="Seconds to wait for the scheduler.")
    worker_timeout: float = Field(1800, gt=0, description="Seconds to wait while there are no workers.")

    @property
    def remote(self) -> bool:
        """Whether the workers are outside the job."""
        return bool(self.scheduler) or self.jobqueue is not None

    @model_validator(mode="after")
    def _one_cluster(self) -> Self:
        if self.scheduler and self.jobqueue is not None:
            raise ValueError("give either scheduler or jobqueue, not both.")
        return self


class Report(Section):
    """The atlas."""

    enabled: bool = Field(True, description="Whether to build it.")
    title: str = Field("Species atlas", description="The heading of every page.")
    species_table: TableSource | None = Field(None, description="A table with each `species` and its `common_name`.")
    credit: str = Field("", description="A line that credits the recorders and the data's sources.")
    sites: bool = Field(True, description="Whether each transect has a page, and its name and place are shown.")
    dot_periods: list[int] = Field(
        [],
        max_length=3,
        description="The years in which the dot maps' later periods begin, such as `[1995, 2015]`. "
        "By default the last two periods are of up to ten years each.",
    )

    def input_paths(self) -> list[str]:
        return self.species_table.path if self.species_table else []

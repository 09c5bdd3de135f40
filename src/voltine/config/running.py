"""Settings for how the work is done and shown."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from voltine.config.base import Section
from voltine.config.tables import TableSource


class Bootstrap(Section):
    """Intervals."""

    replicates: int = Field(1000, ge=0, le=100_000, description="0 gives estimates without bootstrap intervals.")
    resampling: Literal["poisson", "multinomial"] = Field(
        "poisson", description="How transects are resampled. With `multinomial`, a new site changes every year's draw."
    )


class Dask(Section):
    """Where bootstraps run. By default, on a cluster inside each job."""

    scheduler: str | None = Field(None, description="The address of a running scheduler.")
    jobqueue: dict[str, Any] | None = Field(
        None,
        description="Workers from dask-jobqueue: `cluster` (default `slurm`), `jobs`, and that cluster's keywords.",
    )
    connect_timeout: float = Field(10, gt=0, description="Seconds to wait for the scheduler.")
    worker_timeout: float = Field(1800, gt=0, description="Seconds to wait while there are no workers.")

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

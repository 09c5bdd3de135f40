"""Settings for a table of finished indices."""

from typing import Annotated, Literal

from pydantic import Field

from voltine.config.analyses import AnalysisSection
from voltine.config.base import Texts
from voltine.config.tables import TableSource

Scale = Literal["linear", "log10", "ln"]


class Indices(AnalysisSection, TableSource):
    """[Finished indices](indices.md) of each species and year, with any errors and regions."""

    source = "indices"

    scale: Scale | None = Field(
        None, description="Whether the values and their errors are the index itself or its log. Default: as evident."
    )
    missing: Texts = Field([], description="The code or codes of a year without an index, such as -1.")
    national: str | None = Field(
        None, description="The region that stands for the whole area. Without one, the regions are combined."
    )
    region_weights: dict[str, Annotated[float, Field(ge=0, allow_inf_nan=False)]] = Field(
        {}, description="Region to weight, for combining them. Default: a column `weight`, or else equal weights."
    )

    def shared_keys(self) -> set[str]:
        return set(type(self).model_fields) - {"years", "region_weights"}

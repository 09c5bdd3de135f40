"""Settings for the reporting rate."""

from pydantic import Field

from voltine.config.analyses import AnalysisSection


class Reporting(AnalysisSection):
    """The share of visits on which each species was seen."""

    source = "records"

    shortest_list: int = Field(1, ge=1, description="Species that a visit must list in order to count.")

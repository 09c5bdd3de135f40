"""The methods paragraph, which describes and cites only what a run used."""

from collections.abc import Mapping
from dataclasses import dataclass

from voltine.analyses.selection import Selection


@dataclass(frozen=True)
class Methods:
    """The paragraph, and the full citation of each work that it names."""

    paragraph: str
    references: list[str]


def methods(selection: Selection, fitted_species: Mapping[str, list[str]]) -> Methods:
    """Join the declarations' sentences: first the models, and then what is derived from them.

    Args:
        selection: What the run does.
        fitted_species: The species of each analysis, whose own settings may differ.

    Returns:
        The paragraph, in which no sentence is repeated, and its references.
    """
    config = selection.config
    analyses = selection.analyses.values()
    table_sets = selection.table_sets.values()
    sentences = []
    if config.weather:
        sentences.append("Weather was smoothed from the stations by thin-plate splines, with smoothing chosen by GCV.")
    for analysis in analyses:
        section = analysis.settings_in(config)
        sentences += analysis.methods([section.for_species(name) for name in fitted_species[analysis.name]])
    sentences += [sentence for one in table_sets if one.fits for sentence in one.methods]
    replicates = config.bootstrap.replicates
    if replicates and any(analysis.uses_replicates for analysis in analyses):
        sentences.append(f"Intervals are 95% limits from {replicates:,} replicates or posterior draws.")
    if config.species.sensitive:
        sentences.append("Species that are not sensitive were analysed without the sensitive ones' data.")
    sentences += [sentence for one in table_sets if not one.fits for sentence in one.methods]
    if config.species.groups:
        sentences.append("Indicators are chained geometric means of the species' indices.")

    paragraph = " ".join(dict.fromkeys(sentences))
    declarations = selection.analyses | selection.table_sets
    citations = {work.label: work.citation for one in declarations.values() for work in one.references}
    return Methods(paragraph, [citations[label] for label in sorted(citations) if label in paragraph])

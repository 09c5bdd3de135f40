"""The methods paragraph, which describes and cites only what a run used."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from voltine.analyses.declarations import Analysis
from voltine.analyses.selection import Selection
from voltine.assessment.indicators.recipes import RECIPES
from voltine.config import Config


@dataclass(frozen=True)
class Methods:
    """The paragraph, and the full citation of each work that it names."""

    paragraph: str
    references: list[str]


def methods(
    selection: Selection, results: Mapping[str, Mapping[str, object]], hidden_species: Collection[str] = ()
) -> Methods:
    """Join the declarations' sentences: first the models, and then what is derived from them.

    Args:
        selection: What the run does.
        results: Each analysis's result for each of its species, whose own settings may differ.
        hidden_species: The species whose results must not bear on the paragraph.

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
        sentences += _of_analysis(analysis, config, results[analysis.name], hidden_species)
    sentences += [sentence for one in table_sets if one.fits for sentence in one.methods]
    replicates = config.bootstrap.replicates
    if replicates and any(analysis.uses_replicates for analysis in analyses):
        sentences.append(f"Intervals are 95% limits from {replicates:,} replicates or posterior draws.")
    if config.species.sensitive:
        sentences.append("Species that are not sensitive were analysed without the sensitive ones' data.")
    sentences += [sentence for one in table_sets if not one.fits for sentence in one.methods]
    sentences += _of_indicators(config)

    paragraph = " ".join(dict.fromkeys(sentences))
    declarations = selection.analyses | selection.table_sets
    citations = {work.label: work.citation for one in declarations.values() for work in one.references}
    return Methods(paragraph, [citations[label] for label in sorted(citations) if label in paragraph])


def _of_indicators(config: Config) -> list[str]:
    """Describe each recipe that is used, and name its groups if there are several."""
    groups_of_recipe: dict[str, list[str]] = {}
    for group in config.species.groups:
        groups_of_recipe.setdefault(config.indicators.for_group(group).recipe, []).append(group)
    sentences = []
    for recipe, groups in groups_of_recipe.items():
        subject = "An indicator" if len(groups_of_recipe) == 1 else f"The indicator of {' and '.join(groups)}"
        sentences.append(f"{subject} is {RECIPES[recipe].description}.")
    return sentences


def _of_analysis(
    analysis: Analysis[Any, Any], config: Config, results: Mapping[str, object], hidden_species: Collection[str]
) -> list[str]:
    section = analysis.settings_in(config)
    if analysis.fitted_methods is None:
        return analysis.methods([section.for_species(name) for name in results])
    shown = [(section.for_species(name), result) for name, result in results.items() if name not in hidden_species]
    hidden = [section.for_species(name) for name in results if name in hidden_species]
    return analysis.fitted_methods(shown) + analysis.methods(hidden)

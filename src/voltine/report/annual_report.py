"""What the front page and the regions' pages say about all the species together."""

from collections import Counter
from typing import Any

import pandas as pd

from voltine.covariates.grid import NATIONAL

Entry = dict[str, Any]
"""A species' names, its whole-series trends by region and measure, and their sparklines."""

_SHOWN = 5


def ranked(species: list[Entry], measures: list[str], region: str) -> dict[str, list[tuple[Entry, dict[str, Any]]]]:
    """The winners and the losers under each measure, by their yearly rate."""
    lists = {}
    for measure in measures:
        trends = [
            (one, row) for one in species if (row := one["trends"].get(region, {}).get(measure)) and row["adequate"]
        ]
        for verdict, word, sign in (("increase", "rising", -1), ("decline", "falling", 1)):
            clear = [pair for pair in trends if pair[1]["verdict"] == verdict and pd.notna(pair[1]["rate"])]
            lists[f"{measure.capitalize()} {word}"] = sorted(clear, key=lambda pair: sign * pair[1]["rate"])[:_SHOWN]
    return {heading: entries for heading, entries in lists.items() if entries}


def tally(species: list[Entry], measures: list[str], region: str) -> str:
    sentences = []
    for measure in measures:
        rows = [row for one in species if (row := one["trends"].get(region, {}).get(measure))]
        found = Counter(row["verdict"] if row["adequate"] else "not assessed" for row in rows)
        unknown = f", and {found['not assessed']} cannot be judged" * bool(found["not assessed"])
        sentences.append(
            f"In {measure}, {found['increase']} species rose, {found['decline']} fell and "
            f"{found['no clear change']} showed no clear change{unknown}."
        )
    return " ".join(sentences)


def since_last_run(changes: pd.DataFrame, n_values: int) -> dict[str, Any]:
    """From `changes.csv`, and the number of national values that there are now."""
    national = changes[changes["region"] == NATIONAL]
    added, revised = national[national["change"] == "added"], national[national["change"] == "changed"]
    largest = revised.assign(size=revised["difference"].abs().astype(float)).dropna(subset="size")
    return {
        "first": len(added) >= n_values,
        "added": len(added),
        "years": sorted(set(added["year"])),
        "removed": int((national["change"] == "removed").sum()),
        "revised": len(revised),
        "largest": largest.sort_values("size", ascending=False).drop_duplicates(["species", "measure"])[:_SHOWN],
    }

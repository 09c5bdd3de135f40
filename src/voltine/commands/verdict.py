"""The last words of `voltine check`."""

from voltine.readers.ledger import Ledger
from voltine.readers.ledger.tally import FOR_FRESCALO


def emptied_tables(ledger: Ledger) -> list[str]:
    """Return a sentence on each table of which no row is kept, with the largest cause and its remedy."""
    sentences = []
    for tally in ledger.tallies:
        if not (tally.kept.any() or tally.has(FOR_FRESCALO).any()):
            cause = str(tally.by_reason("rows").idxmax())
            sentences.append(f"No row of the {tally.source} table is kept ('{cause}'). {tally.remedy(cause)}".strip())
    return sentences


def verdict(shortfalls: list[str], *, n_warnings: int) -> str:
    """Say that the inputs can be used, unless some of them would give nothing."""
    if shortfalls:
        return " ".join([*shortfalls, "A run would finish, but without those results."])
    if not n_warnings:
        return "The inputs and the config can be used."
    warnings = "1 warning" if n_warnings == 1 else f"{n_warnings} warnings"
    return f"The inputs and the config can be used, but {warnings} at the top may change the results."

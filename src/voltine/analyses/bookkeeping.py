"""The tables that say what became of the inputs' rows, and what has changed since the last run."""

from voltine.analyses.declarations import TableSet

ACCOUNTS = TableSet(name="accounts", tables=("cleaning", "dropped"), is_wanted=lambda run: bool(run.config.ledgers))

CHANGES = TableSet(name="changes", tables=("changes",), is_wanted=lambda run: bool(run.indexed))

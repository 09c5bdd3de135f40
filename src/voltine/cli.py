"""The `voltine` command. The analysis itself is run by `snakemake`."""

import sys
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.table import Table

from voltine import __version__
from voltine.errors import InputError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
console = Console(markup=False, highlight=False, emoji=False)

DEFAULT_CONFIG = Path("config/config.yaml")
ConfigFile = Annotated[Path, typer.Argument(help="The run's config file.")]


def _show_version(wanted: bool) -> None:
    if wanted:
        console.print(f"voltine {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Tools around Voltine's workflow, which `snakemake --cores all` runs."""


@app.command()
def check(config: ConfigFile = DEFAULT_CONFIG) -> None:
    """Read the inputs without fitting: what was understood, what would be dropped, and what is too sparse."""
    from voltine.config import load
    from voltine.stages.check import inspect

    for heading, findings in inspect(load(config)):
        console.print(f"\n{heading}", style="bold")
        for finding in findings:
            if isinstance(finding, str):
                console.print(f"  {finding}", soft_wrap=True)
                continue
            table = Table(*finding.columns, box=None, padding=(0, 2))
            for row in finding.itertuples(index=False):
                table.add_row(*(f"{value:,}" if isinstance(value, int) else value for value in row))
            console.print(table)
    console.print("\nThe inputs and the config can be used.")


@app.command()
def prune(
    config: ConfigFile = DEFAULT_CONFIG, dry_run: Annotated[bool, typer.Option("--dry-run", help="Only count.")] = False
) -> None:
    """Delete the cached results that the last finished run did not use."""
    from voltine.config import load
    from voltine.store.cache import prune_results
    from voltine.store.folder import ResultFolder

    entries, size = prune_results(ResultFolder(load(config).results), dry_run=dry_run)
    console.print(f"{'Would delete' if dry_run else 'Deleted'} {entries:,} stale entries ({size / 1e6:,.1f} MB).")


def main() -> None:
    """Run the command, turning a fault in the user's input into its message alone."""
    try:
        app()
    except InputError as error:
        sys.exit(f"\nVoltine stopped: {error}\n")

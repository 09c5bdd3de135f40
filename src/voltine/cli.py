"""The `voltine` command. The analysis itself is run by `snakemake`."""

import sys
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.table import Table

from voltine import __version__
from voltine.errors import OUT_OF_MEMORY, InputError, stop_message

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
    """Read the inputs without fitting: warnings, how each file was understood, and what each species has."""
    from voltine.commands.check import inspect
    from voltine.config import load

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


@app.command()
def prune(
    config: ConfigFile = DEFAULT_CONFIG, dry_run: Annotated[bool, typer.Option("--dry-run", help="Only count.")] = False
) -> None:
    """Delete the cached results that the last finished run did not use."""
    from voltine.config import load
    from voltine.store.folder import ResultFolder
    from voltine.store.pruning import prune_results

    pruned = prune_results(ResultFolder(load(config).results), dry_run=dry_run)
    verb = "Would delete" if dry_run else "Deleted"
    console.print(f"{verb} {pruned.n_entries:,} stale entries ({pruned.n_bytes / 1e6:,.1f} MB).")


@app.command()
def init(folder: Annotated[Path, typer.Argument(help="Where to start the project.")]) -> None:
    """Write a Snakefile and a commented config, after which `snakemake --cores all` works in the folder."""
    from voltine.commands.project import start_project

    for path in start_project(folder):
        console.print(f"Wrote {path}", soft_wrap=True)
    console.print(
        f"In {folder}, `snakemake --cores all` runs the simulated demo. Edit the config to use your own files."
    )


@app.command()
def export(
    output: Annotated[Path, typer.Argument(help="A .tif file for a map, or an .xlsx file for the tables.")],
    config: Annotated[Path, typer.Option(help="The run's config file.")] = DEFAULT_CONFIG,
    species: Annotated[str | None, typer.Option(help="The species to map.")] = None,
    year: Annotated[int | None, typer.Option(help="The year to map.")] = None,
    measure: Annotated[str, typer.Option(help="occupancy or abundance.")] = "occupancy",
) -> None:
    """Write a species-year as a Cloud-Optimised GeoTIFF, or all the tables as one workbook."""
    from voltine.analyses.registry import ANALYSES
    from voltine.config import load
    from voltine.scheme.taxa import sensitive_names
    from voltine.store.exports import export_map, export_tables
    from voltine.store.folder import ResultFolder

    settings = load(config)
    if output.suffix.lower() == ".xlsx":
        for table in export_tables(ResultFolder(settings.results), output):
            console.print(f"Left out {table}, which has been changed since Voltine wrote it.", soft_wrap=True)
        if settings.species.sensitive:
            console.print("The tables hold the sensitive species' results for every region, however small.")
    elif output.suffix.lower() in (".tif", ".tiff") and species and year is not None:
        bands_of = {name: analysis.maps.names("year") for name, analysis in ANALYSES.items() if analysis.maps}
        export_map(ResultFolder(settings.results), measure, species, year, output, bands_of=bands_of)
        if sensitive_names(settings.species.sensitive, settings.species.synonyms, [species]):
            console.print("This species is sensitive, and the file is at full resolution.")
    else:
        raise InputError("Export to a .xlsx file, or to a .tif file with --species and --year.")
    console.print(f"Wrote {output}", soft_wrap=True)


def main() -> None:
    """Run the command, turning a fault in the user's input into its message alone."""
    try:
        app()
    except InputError as error:
        sys.exit(stop_message(error))
    except MemoryError:
        sys.exit(stop_message(OUT_OF_MEMORY))

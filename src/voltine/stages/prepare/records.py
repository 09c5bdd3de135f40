"""Clean the records, and store their visits."""

from voltine.preparation.records import RecordSettings, clean_records
from voltine.runtime.job import Job
from voltine.store.work.records import record_members, years_with_visits
from voltine.store.work.sources import SourceContents, ledger_members, write_source
from voltine.store.work.study_area import read_grid


def run(job: Job) -> None:
    """Write the work file of the records, with the account of their rows."""
    grid = read_grid(job.inputs.optional("study_area"))
    records, visited = clean_records(job.settings(RecordSettings), grid)
    contents = SourceContents(species=records.species, years=years_with_visits(visited))
    members = [*record_members(records, visited), *ledger_members(records.ledger)]
    write_source(job.outputs.one("clean_records"), job.outputs.one("species_and_years"), contents, members)

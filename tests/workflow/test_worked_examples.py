"""Each config of docs/examples.md, run as the page has it, gives the result that the page quotes."""

import re
import runpy

import pandas as pd
import pytest
import yaml

from tests.test_docs import ROOT
from validation.running import run

PUBLIC_FILES = {
    "One species with absences": ["hubbard_brook/red_eyed_vireo.csv.gz"],
    "An old atlas": ["moths/hectads.csv.gz"],
    "Weekly walks": ["ukbms/counts.csv.gz"],
    "A few walks a year": [
        "ebms_layout/ButterflyCountDataTable.csv",
        "ebms_layout/MonitoringVisitTableTransectLevel.csv",
    ],
    "Monthly counts": ["trim/oystercatcher.csv.gz"],
    "TRIM's files": ["trim/skylark.dat"],
    "Repeated counts of a closed population": ["textbook/mallard.csv"],
    "Finished indices": ["indicators/indices_with_errors.csv"],
}
"""The reference data that each example reads. The other examples invent theirs."""

UNSHOWN_COLUMNS = {"region": "national", "period": "whole"}
"""The values that a quoted row has in the columns that the page leaves out."""


def worked_examples():
    """Return the text of each section that has a config, by its heading."""
    page = (ROOT / "docs" / "examples.md").read_text()
    sections = [section.partition("\n") for section in page.split("\n## ")[1:]]
    return {heading: text for heading, _, text in sections if "```yaml" in text}


def quoted_rows(text):
    """Yield the name of a result table and a row that is quoted from it, for each row of the text's tables."""
    for introduction, table in re.findall(r"([^|]*):\n\n((?:\|.*\n)+)", text):
        name = re.findall(r"`(\w+\.csv)`", introduction)[-1]
        header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines())
        for row in rows:
            yield name, dict(zip(header, row, strict=True))


def agrees(column, quoted):
    """Say which of a column's values are the quoted text, or the quoted number to within its last digit."""
    if not re.fullmatch(r"−?\d+(\.\d+)?", quoted):
        return column == quoted
    if column.name == "year":
        return column == quoted
    last_digit = 10.0 ** -len(quoted.partition(".")[2])
    gap = pd.to_numeric(column) - float(quoted.replace("−", "-"))
    return gap.abs() <= last_digit


def has_row(table, row):
    unshown = {column: value for column, value in UNSHOWN_COLUMNS.items() if column in table}
    agreements = [agrees(table[column], quoted) for column, quoted in (unshown | row).items()]
    return pd.concat(agreements, axis="columns").all(axis="columns").any()


def example_case(heading):
    marks = [pytest.mark.reference] if heading in PUBLIC_FILES else []
    return pytest.param(heading, marks=marks)


def provide_data(heading, folder, request):
    """Put the files that an example reads into the folder."""
    if heading not in PUBLIC_FILES:
        runpy.run_path(str(ROOT / "docs" / "example_files.py"))["write_files"](folder)
        return
    folder.mkdir()
    for name in PUBLIC_FILES[heading]:
        source = request.getfixturevalue("shared") / "data" / name
        (folder / source.name).symlink_to(source)


@pytest.mark.parametrize("heading", [example_case(heading) for heading in worked_examples()])
def test_a_worked_example_gives_the_result_that_is_quoted(heading, tmp_path, request):
    text = worked_examples()[heading]
    settings = yaml.safe_load(re.search(r"```yaml\n(.*?)```", text, re.DOTALL)[1])
    rows = list(quoted_rows(text))
    assert rows
    provide_data(heading, tmp_path / "data", request)

    # Asking for the quoted tables alone saves the time of the maps and the atlas.
    paths = {name: f"{settings['results']}/tables/{name}" for name, _ in rows}
    run(tmp_path, settings, "--", *paths.values(), cores=1)

    tables = {name: pd.read_csv(tmp_path / path, dtype=str, keep_default_na=False) for name, path in paths.items()}
    assert [row for name, row in rows if not has_row(tables[name], row)] == []

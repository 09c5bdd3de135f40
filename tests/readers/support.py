"""Writing small tables and reading them with the usual settings."""

import atexit
import io
import tempfile
import zipfile
from pathlib import Path

from hypothesis import settings

from voltine.config.maps import Weather
from voltine.config.tables import Counts, Records
from voltine.occupancy.rows import OUTCOME, Outcome
from voltine.readers.tables.counts.clean import read_counts
from voltine.readers.tables.records.clean import read_records
from voltine.readers.tables.weather_stations import read_stations
from voltine.scheme.season import Season

SEEDED = settings(derandomize=True, deadline=None, max_examples=30, database=None)
_FOLDER = tempfile.TemporaryDirectory()
atexit.register(_FOLDER.cleanup)


def file(content, name="table.csv"):
    """The path of a new file that holds some text or bytes."""
    path = Path(tempfile.mkdtemp(dir=_FOLDER.name)) / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return str(path)


def table(*lines, name="table.csv"):
    return file("\n".join(lines) + "\n", name)


def archive(core, occurrences=None, surveys=None, date_format="YYYY-MM-DD"):
    """A Darwin Core archive, with an event core if it has `occurrences`. A table is lines, with its key first."""
    content = io.BytesIO()
    parts = [("core", "dwc/terms/Event" if occurrences else "dwc/terms/Occurrence", core)]
    parts += [("extension", "dwc/terms/Occurrence", occurrences)] if occurrences else []
    parts += [("extension", "eco/terms/Event", surveys)] if surveys else []
    meta = ""
    with zipfile.ZipFile(content, "w") as zipped:
        for number, (tag, kind, lines) in enumerate(parts):
            zipped.writestr(f"{number}.txt", "\n".join(lines) + "\n")
            terms = enumerate(lines[0].split(","))
            fields = "".join(
                f'<field index="{at}" term="http://rs.tdwg.org/{term}"/>' for at, term in terms if term != "id"
            )
            meta += (
                f'<{tag} rowType="http://rs.tdwg.org/{kind}" ignoreHeaderLines="1" dateFormat="{date_format}">'
                f"<files><location>{number}.txt</location></files>"
                f'<{"id" if tag == "core" else "coreid"} index="0"/>{fields}</{tag}>'
            )
        zipped.writestr("meta.xml", f'<archive xmlns="http://rs.tdwg.org/dwc/text/">{meta}</archive>')
    return file(content.getvalue(), "a.zip")


def records(path, table_crs=None, **options):
    defaults = {"season": Season(), "synonyms": {}, "grid": None, "crs": None, "resolution": 1000}
    arguments = {key: options.pop(key, value) for key, value in (defaults | {"min_years": 1}).items()}
    baseline_until = options.pop("baseline_until", None)
    return read_records(Records(path=path, crs=table_crs, **options), baseline_until=baseline_until, **arguments)


def counts(path, season=None, synonyms=None, grid_crs=None, **options):
    source = Counts(path=path, **options)
    given = season is not None
    return read_counts(source, season=season or Season(), season_given=given, synonyms=synonyms or {}, crs=grid_crs)


def stations(path, **options):
    source = Weather(stations=path, covariates={"rain": {"variable": "rain", "months": [1]}}, **options)
    return read_stations(source, "EPSG:27700")


def detections(clean):
    """Species, cell centre, year and day of each distinct detection, whoever made it."""
    x, y = clean.grid.centres()
    rows = clean.frame[clean.frame[OUTCOME] == Outcome.PRESENT] if OUTCOME in clean.frame else clean.frame
    rows = rows[["species", "cell", "year", "day"]].drop_duplicates()
    return [(clean.species[s], x[c], y[c], year, day) for s, c, year, day in rows.itertuples(index=False)]


def absences(clean):
    """The species that have a written absence."""
    rows = clean.frame[clean.frame[OUTCOME] == Outcome.ABSENT] if OUTCOME in clean.frame else clean.frame[:0]
    return sorted({clean.species[code] for code in rows["species"] if code >= 0})


def detected(clean):
    """The species that have a detection."""
    return sorted({species for species, *_ in detections(clean)})


def totals(clean):
    """The count of each species, site, year and day."""
    visits = clean.visits
    return {
        (clean.species[s], clean.sites["site"][visits["site"][v]], visits["year"][v], visits["day"][v]): count
        for s, v, count in clean.counts.itertuples(index=False)
    }


def dropped(clean, source=None):
    """The reason for which each line was dropped."""
    rows = clean.ledger.dropped()
    rows = rows[rows["source"] == source] if source else rows
    return dict(zip(rows["line"], rows["reason"], strict=True))

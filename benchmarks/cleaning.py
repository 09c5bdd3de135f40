"""Clean 1.1 million and 11 million records, with grid references, with degrees, and with sources and 50,000 recorders.

python -m benchmarks.cleaning
"""

import multiprocessing
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

from benchmarks.measuring import measure
from validation.arguments import Parser
from voltine.config import parse
from voltine.preparation.records import RecordSettings, clean_records


def _name(number: int) -> str:
    """Make up a name of eight letters, which no other number gives."""
    return "".join("bdfgklmnprst"[number // 12**place % 12] + "aeio"[place] for place in range(4)).title()


def write_records(path: Path, rows: int, layout: str) -> None:
    """59 species over 47 years, in no order, at 100 m in a 400 by 600 km box."""
    random = np.random.default_rng(0)
    days = np.datetime64("1976-04-01") + (365.25 * np.arange(47)[:, None]).astype(int) + np.arange(182)
    columns = {
        "species": pa.array([f"Genus species{number}" for number in range(59)]).take(random.integers(59, size=rows)),
        "date": pa.array(days.ravel()).take(random.integers(days.size, size=rows)),
    }
    if layout == "recorders":
        names = pa.array([f"{_name(number // 250)} {_name(number % 250 + 300)}" for number in range(50_000)])
        sources = pa.array(["County recording club", "Garden survey", "Phone app", "Museum collection"])
        columns["recorder"] = names.take(random.integers(len(names), size=rows))
        columns["source"] = sources.take(random.integers(len(sources), size=rows))
    if layout != "latitude and longitude":
        squares = pa.array([first + second for first in "SN" for second in "HJKMNOPRSTUZ"])
        digits = pa.array([f"{number:06}" for number in range(10**6)]).take(random.integers(10**6, size=rows))
        columns["gridref"] = pa.compute.binary_join_element_wise(
            squares.take(random.integers(24, size=rows)), digits, ""
        )
    else:
        columns |= {
            "latitude": random.uniform(51, 56.4, rows).round(5),
            "longitude": random.uniform(-5, 1, rows).round(5),
        }
    csv.write_csv(pa.table(columns), path, csv.WriteOptions(quoting_style="none"))


def clean(path: str) -> None:
    started = time.perf_counter()
    clean_records(RecordSettings.of(parse({"records": path, "grid": {"crs": "EPSG:27700"}})), None)
    Path(f"{path}.seconds").write_text(str(time.perf_counter() - started))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "records.csv")
        for layout in ("gridref", "latitude and longitude", "recorders"):
            seconds = []
            for rows in (1_100_000, 11_000_000):
                writer = multiprocessing.Process(
                    target=write_records, args=(path, rows, layout)
                )  # keeps this process small
                writer.start()
                writer.join()
                cost = measure([sys.executable, "-m", "benchmarks.cleaning", "--only", str(path)])
                seconds.append(float(Path(f"{path}.seconds").read_text()))
                print(f"{layout}, {rows:,} rows: {seconds[-1]:.1f} s without start-up, {cost.peak_gb:.2f} GB")
            print(f"  ten times the rows took {seconds[1] / seconds[0]:.1f} times as long")


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_argument("--only", metavar="FILE", help="clean one file, as each timed process does")
    given = parser.parse_args()
    if given.only:
        clean(given.only)
    else:
        main()

"""The largest tables that are read. Anything beyond them is refused."""

MAX_ROWS = 100_000_000
"""Lines in one table, over all its files."""

MAX_LINE_BYTES = 1_000_000

MAX_COLUMNS = 5_000

MAX_UNZIPPED_BYTES = 50_000_000_000
"""Text in one file, once unpacked."""

MAX_IN_MEMORY_BYTES = 1_000_000_000
"""Unpacked size of a file that cannot be streamed: a workbook, or Parquet inside an archive."""

MAX_COUNT = 1_000_000_000
"""A larger count is listed as unusable."""

MAX_SHEET_CELLS = 30_000_000
"""In the rectangle around a worksheet's filled cells."""

SHARE_OF_MEMORY = 0.25
"""How much of a process's memory limit the text of a table may take, as cleaning it needs several times more."""

"""How large a data file may be. docs/data-files.md lists these."""

MAX_FILE_BYTES = 200_000_000
MAX_ROWS = 5_000_000
MAX_LINE_CHARACTERS = 1_000_000
MAX_UNPACKED_BYTES = 400_000_000
MAX_SHEET_ROWS = 1_048_576
HEADER_WITHIN_ROWS = 200
MAX_STACKED = 200  # sheets or files
MAX_LISTED = 10_000  # values in one condition

SMALLEST, LARGEST = 1e-30, 1e30  # of ages and lengths, 0 aside
MAX_COUNT = 1_000_000_000  # items in one row

"""The rows of a clean CSV file."""

import csv
from functools import cache


@cache
def rows(path):
    """Each row as a dictionary of its cells' text, by the header's names in lower case."""
    with open(path, newline="", encoding="utf-8") as file:
        return [{column.lower(): cell for column, cell in row.items()} for row in csv.DictReader(file)]

"""The one reader of users' tables: CSV, TSV and xlsx, as people really save them."""

from framework.tables.reader import read_table
from framework.tables.records import Records
from framework.tables.spec import DataFile, StatusCodes
from framework.tables.statuses import FAILED, FOUND_FAILED, SUSPENDED

__all__ = ["FAILED", "FOUND_FAILED", "SUSPENDED", "DataFile", "Records", "StatusCodes", "read_table"]

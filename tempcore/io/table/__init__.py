"""A user's own table, long or wide, as CSV, TSV or xlsx."""

from tempcore.io.table.records import read_sites, read_table

__all__ = ["read_sites", "read_table"]

"""The one place where people's tables are parsed.

>>> table = read_table(path, {"station": ["sta"], "pick": ["p"], **PLACE_COLUMNS})  # doctest: +SKIP
>>> names, picks = table.text("station"), table.times("pick")  # doctest: +SKIP
>>> latitudes, longitudes = table.coordinates()  # doctest: +SKIP
"""

from tdmt.support.tables.names import PLACE_COLUMNS, TIME_COLUMNS
from tdmt.support.tables.reading import read_table
from tdmt.support.tables.table import Table

__all__ = ["PLACE_COLUMNS", "TIME_COLUMNS", "Table", "read_table"]

"""The general table reader.

It finds the column that carries time (`anchor`), the rows of data (`body`), their headings
(`header`) and their full dates (`timeline`), and then the series in them (`columns`, `spread`).
"""

from pfar_engine.files.table.reader import read_table

__all__ = ["read_table"]

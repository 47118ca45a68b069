"""Files as agencies export them, read into series.

`detection` finds the format and lists the file's columns, `choice` picks one, and `assembly` puts
it on a calendar. `table` is the general reader, `formats` holds the special cases, and `cells`
knows numbers, dates and headings. Whatever is guessed is also said, in a warning.
"""

from pfar_engine.files.contents import Format
from pfar_engine.files.options import ReadOptions
from pfar_engine.files.reading import Reading, read_file, read_source

__all__ = ["Format", "ReadOptions", "Reading", "read_file", "read_source"]

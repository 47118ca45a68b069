"""Files as agencies export them, read into series.

`detection` finds the format and lists the file's columns, `choice` picks one, and `assembly` puts
it on a calendar. `table` is the general reader, `formats` holds the special cases, and `cells`
knows numbers, dates and headings. Whatever is guessed is also said, in a warning.
"""

from service.readers.contents import Format
from service.readers.options import ReadOptions
from service.readers.reading import Reading, read_file

__all__ = ["Format", "ReadOptions", "Reading", "read_file"]

"""Files to tables of text, as received.

Importing this package is cheap: polars loads only when a file is read.
"""

from failflow.transforms.reading.encoding import decode_text
from failflow.transforms.reading.files import SUFFIXES, read_file
from failflow.transforms.reading.limits import check_size
from failflow.transforms.reading.sheet import ReadOptions, Sheet

__all__ = ["SUFFIXES", "ReadOptions", "Sheet", "check_size", "decode_text", "read_file"]

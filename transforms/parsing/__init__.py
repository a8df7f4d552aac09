"""Text columns to values. A format is decided per column, from all its values, and never guessed in silence."""

from failflow.transforms.parsing.evidence import AmbiguousFormat
from failflow.transforms.parsing.numbers import parse_numbers
from failflow.transforms.parsing.text import MISSING, clean_text, fold_name
from failflow.transforms.parsing.times import parse_times

__all__ = ["MISSING", "AmbiguousFormat", "clean_text", "fold_name", "parse_numbers", "parse_times"]

"""Make users' text fit to be shown."""

import re

# XML and HTML forbid most control characters, and a direction override in a name would reverse the figures after it.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    return _UNPRINTABLE.sub("\ufffd", text)


def shortened(text: str, length: int) -> str:
    """On one line. A long name loses its middle, since its end often tells it from the next."""
    text = printable(" ".join(text.split()))
    return text if len(text) <= length else f"{text[: length // 3]}…{text[length // 3 + 1 - length :]}"

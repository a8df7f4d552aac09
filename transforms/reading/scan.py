"""One quick pass over a text file's bytes, to learn whether a strict reader can take it whole."""

from dataclasses import dataclass

import numpy as np

# Small enough to stay in the processor's cache between comparisons.
_BLOCK_BYTES = 2**17
_LINE_FEED, _RETURN, _QUOTE = b'\n\r"'


@dataclass(frozen=True)
class Scan:
    """Of a file's body: its line feeds, and what its quotes and carriage returns are like."""

    line_feeds: int
    has_quotes: bool
    # Every quote opens a field, closes one or is doubled inside one.
    regular_quotes: bool
    # Somewhere in the file, a carriage return without a line feed ends a line.
    lone_return: bool


def scan_body(content: bytes, start: int, separator: str) -> Scan:
    """Scan `content` from the offset `start`, which follows a line end."""
    data = np.frombuffer(content, np.uint8)
    has_quotes, has_returns = content.find(b'"', start) >= 0, b"\r" in content
    lone_return = content.count(b"\r", 0, start) != content.count(b"\r\n", 0, start) or content.endswith(b"\r")
    is_edge = np.zeros(256, np.bool_)
    is_edge[[ord(separator), _LINE_FEED, _RETURN, _QUOTE]] = True
    line_feeds, inside, regular = 0, 0, True
    for offset in range(start, len(data), _BLOCK_BYTES):
        block = data[offset : offset + _BLOCK_BYTES]
        following = data[offset + 1 : offset + 1 + _BLOCK_BYTES]
        line_feeds += int(np.count_nonzero(block == _LINE_FEED))
        if has_returns and not lone_return:
            lone_return = bool(((block[: len(following)] == _RETURN) & (following != _LINE_FEED)).any())
        if has_quotes and regular:
            quotes = np.flatnonzero(block == _QUOTE)
            before_opening = data[offset - 1 :].take(quotes[inside::2])
            # At the file's end, clipping yields the quote itself, which is an edge.
            after_closing = data[offset:].take(quotes[1 - inside :: 2] + 1, mode="clip")
            regular = bool(is_edge.take(before_opening).all() and is_edge.take(after_closing).all())
            inside = (inside + len(quotes)) % 2
    return Scan(line_feeds, has_quotes, regular and not inside, lone_return)

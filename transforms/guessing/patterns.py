"""File patterns that take a source's files, and tomorrow's, but no other file."""

import re
from collections.abc import Collection, Iterator, Sequence
from pathlib import PurePosixPath

from failflow.settings import Source
from failflow.transforms.sources import Feed

_MONTHS = (
    "jan(?:uary?)?|feb(?:ruary?)?|mar(?:ch)?|m(?:ä|ae)rz|apr(?:il)?|ma[iy]|ju[nl][eiy]?|aug(?:ust)?|sep(?:t|tember)?|"
    "o[ck]t(?:ober)?|nov(?:ember)?|de[cz](?:ember)?|(?:январ|феврал|апрел|ию[нл]|сентябр|октябр|ноябр|декабр)[ья]|"
    "марта?|ма[йя]|августа?"
)
_PART = rf"(?:[0-9]+|(?<![^\W\d_])(?:{_MONTHS}|q(?=[1-4])|kw(?=[0-9]))(?![^\W\d_]))"
_CHANGING = re.compile(rf"{_PART}(?:[-_. t]?{_PART})*", re.IGNORECASE)
# A pattern cannot spell these, or a settings file cannot hold them.
_UNSPELLABLE = re.compile(r"[*?\\\ud800-\udfff]")


def wild_name(file: str) -> str:
    """Return a name with `*` for its dates and numbers: inbox/claims_2025-01.csv is inbox/claims_*.csv."""
    stem, suffix = _split(file)
    return _CHANGING.sub("*", re.sub(r" ?\([0-9]+\)$", "", stem)) + suffix


def file_patterns(files: Sequence[str], others: Collection[str]) -> list[str]:
    """Return for each file the widest pattern that takes none of `others`, each pattern once."""
    patterns: list[str] = []
    for file in sorted(files, key=lambda file: (len(file), file)):
        if not takes(patterns, [file]):
            *wide, exact = _candidates(file)
            patterns.append(next((pattern for pattern in wide if not takes([pattern], others)), exact))
    return patterns


def takes(patterns: Sequence[str], files: Collection[str]) -> list[str]:
    """Return the files that a source with these patterns would take."""
    if not patterns:
        return []
    feed = Feed(Source(kind="units", files=tuple(patterns)), block=1)
    return [file for file in files if feed.takes(file)]


def _split(file: str) -> tuple[str, str]:
    spelt = _UNSPELLABLE.sub("?", file)
    suffix = PurePosixPath(spelt).suffix
    return spelt.removesuffix(suffix), suffix


def _candidates(file: str) -> Iterator[str]:
    stem, suffix = _split(file)
    wild = wild_name(file).removesuffix(suffix)
    # With no word left, a pattern would take whatever arrives next.
    if re.search(r"[^\W\d_]", wild.removeprefix("inbox/")):
        if "*" not in wild:
            yield f"{wild}*{suffix}"
        if takes([wild + suffix], [file]):
            yield wild + suffix
    yield re.sub("[0-9]", "?", stem) + suffix
    yield stem + suffix

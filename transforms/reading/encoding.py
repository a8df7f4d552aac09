"""Bytes to text: Unicode in its usual forms, and the Western and Russian code pages."""

import codecs
import re

from failflow.errors import InputError

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_REMEDY = 'Save the file as UTF-8, or name its encoding in [[sources]], such as encoding = "cp1250".'
_SAMPLE_WORDS = 2_000

_WESTERN = "äöüßéèêëàâáãçîïíìôóòõûùúñåæøœ"
_SIGNS = "€£¥°µ§±²³×½¼¾№«»„“”‘’–—…•·®©™´\u00a0\u00ad"
_COMMON_RUSSIAN = "оеаинтсрвлкмдпу"
# In order of preference: a later one must fit better to be chosen.
_CODE_PAGES = ("cp1252", "cp1251", "cp866", "koi8-r", "cp850", "mac-roman")


def decode_text(content: bytes, name: str, encoding: str | None = None) -> tuple[str, str]:
    """Return the text, without a byte-order mark, and its encoding.

    The order is: a byte-order mark, the given encoding, UTF-16 by its zero bytes, UTF-8, a code page. A mark outranks
    the setting because one source may hold old files in a code page and new ones in Unicode.
    """
    found = next((marked for mark, marked in _MARKS if content.startswith(mark)), None)
    found = found or encoding or _wide_encoding(content)
    if found is None:
        try:
            return _checked(content.decode("utf-8"), name), "utf-8"
        except UnicodeDecodeError as error:
            if b"\0" in content:
                _checked(content.decode("latin-1"), name)
            found = _code_page(content, name, error.start)
    try:
        return _checked(content.decode(found).removeprefix("\ufeff"), name), found
    except LookupError:
        remedy = 'Set encoding to a name such as "utf-8", "utf-16", "cp1251" or "cp1252".'
        raise InputError(name, f"the encoding {found!r} is unknown", remedy) from None
    except UnicodeError as error:
        line = content[: getattr(error, "start", 0)].decode(found, "replace").count("\n") + 1
        cause = f"the text is not valid {found}: it is damaged, cut short or in another encoding"
        raise InputError(f"{name}, line {line}", cause, _REMEDY) from None


def to_utf8(content: bytes, name: str, encoding: str | None) -> tuple[bytes, str]:
    """Return what `decode_text` does, as UTF-8, sparing a plain file two conversions."""
    if encoding is None and b"\0" not in content:
        plain = content.removeprefix(codecs.BOM_UTF8)
        if plain.isascii():
            return plain, "utf-8"
    text, found = decode_text(content, name, encoding)
    is_unchanged = found == "utf-8" and b"\0" not in content
    return (content.removeprefix(codecs.BOM_UTF8) if is_unchanged else text.encode(errors="replace")), found


def _checked(text: str, name: str) -> str:
    """Drop the zeros with which databases pad a field; refuse those of a binary or half-copied file."""
    if "\0" not in text:
        return text
    if damage := re.search(r"\x00{512}|\x00\Z|[\x01-\x08]", text):
        line = text.count("\n", 0, damage.start()) + 1
        cause = "the file holds zero bytes, so it is not text, or was only partly copied"
        raise InputError(f"{name}, line {line}", cause, "Copy or export it again.")
    return text.replace("\0", "")


def _wide_encoding(content: bytes) -> str | None:
    """Recognise UTF-16 without a mark: every other byte of Latin or Cyrillic text is 0 or 4."""
    head = content[:4096].rstrip(b"\0") + b"\0"
    if b"\0" not in head[:-1]:
        return None
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) + high_bytes.count(4) > 0.7 * len(high_bytes):
            return encoding
    return None


def _code_page(content: bytes, name: str, first_invalid: int) -> str:
    """Choose the code page under which the words with non-ASCII bytes look most like words."""
    runs = re.finditer(rb"[\x80-\xff][A-Za-z\x80-\xff]{0,40}", content)
    words = []
    for _, run in zip(range(_SAMPLE_WORDS), runs, strict=False):
        before = content[max(run.start() - 1, 0) : run.start()]
        words.append((before if before.isalpha() else b"") + run.group())
    line = content.count(b"\n", 0, first_invalid) + 1
    place = f"{name}, line {line}"
    if sum(_is_utf8(word) for word in words) > 0.3 * len(words):
        cause = (
            "the file seems to be UTF-8 but this line is not: it is cut short, damaged or pasted from another encoding"
        )
        raise InputError(place, cause, "Export it again, or retype that line. " + _REMEDY)

    present = bytes(byte for byte in range(128, 256) if byte in content)
    fits = {
        page: sum(_fit(word.decode(page)) for word in words)
        for page in _CODE_PAGES
        if "\ufffd" not in present.decode(page, "replace")
    }
    best = max(fits, key=fits.__getitem__)
    # A lone sign such as Ø or € says little, so the Windows pages keep a file that fits them nearly as well.
    windows = max((page for page in _CODE_PAGES[:2] if page in fits), key=fits.__getitem__, default=best)
    evidence = sum(byte > 127 for word in words for byte in word)
    if fits[windows] > 0 and fits[windows] >= (0.85 if evidence > 10 else 0.7) * fits[best]:
        best = windows
    # East Asian text half fits the DOS pages, which have a letter for nearly every byte.
    if fits[best] < (0.5 if best in _CODE_PAGES[:2] else 0.8) * evidence:
        raise InputError(place, "the text is not Unicode, and no Western or Russian code page fits it", _REMEDY)
    return best


def _is_utf8(word: bytes) -> bool:
    return "\ufffd" not in codecs.getincrementaldecoder("utf-8")("replace").decode(word) and len(word) > 2


def _fit(word: str) -> float:
    """Score a word: about 1 for each non-ASCII character that belongs where it stands."""
    letters = "".join(filter(str.isalpha, word))
    latin = sum(letter.isascii() for letter in letters)
    usual_case = letters[1:].islower() or letters.isupper() or len(letters) < 2 or letters.replace("ß", "").isupper()
    score = 0.0
    for character in word:
        small = character.lower()
        if character in _SIGNS:
            score += 1 if len(word) - latin <= 2 else 0.6
        elif small in _WESTERN and (latin or len(letters) == 1):
            # A lone accented letter is rarely a word, but Ø and à are.
            score += (1 if latin or character in "Øøà" else 0.55) if usual_case else 0.5
        elif ("а" <= small <= "я" or small in "ёіїєґ") and (not latin or len(letters) - latin >= 4):
            common = 1 if small in _COMMON_RUSSIAN else 0.6
            score += common * (1 if usual_case else 0.6) * (0.95 if len(letters) == 1 or word[0].islower() else 1)
    # KOI8-R read as cp1251, and the reverse, swaps the case of every letter.
    return score * (0.97 if letters.isupper() and len(letters) > 1 else 1)

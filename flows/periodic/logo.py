"""Read the company's logo."""

import io
from pathlib import Path
from xml.parsers import expat

from PIL import Image

from failflow.errors import InputError
from failflow.reports.content import Logo

_PLACE = "failflow.toml, [report] logo"
_MOST_BYTES = 1_000_000


def read_logo(folder: Path, name: str) -> Logo:
    path = folder / name.replace("\\", "/")
    if not path.is_file():
        raise InputError(_PLACE, f"there is no file {name!r}", "Give its path from the project's folder.")
    if path.stat().st_size > _MOST_BYTES:
        raise InputError(_PLACE, f"{name!r} has over 1 MB, and each report would hold it", "Save a smaller one.")
    content = path.read_bytes()
    if (form := _raster_format(content) or _svg_format(content)) is None:
        raise InputError(_PLACE, f"{name!r} is no whole PNG, JPEG or SVG image", "Save it as one of these.")
    return Logo(form, content)


def _raster_format(content: bytes) -> str | None:
    try:
        with Image.open(io.BytesIO(content), formats=("PNG", "JPEG")) as image:
            image.load()
            return "png" if image.format == "PNG" else "jpg"
    except (OSError, SyntaxError, ValueError, Image.DecompressionBombError):
        return None


def _svg_format(content: bytes) -> str | None:
    parser, tags = expat.ParserCreate(namespace_separator=" "), []
    parser.StartElementHandler = lambda tag, _: tags.append(tag)
    try:
        parser.Parse(content, True)
    except (expat.ExpatError, ValueError, LookupError):
        return None
    return "svg" if tags[0] == "http://www.w3.org/2000/svg svg" else None

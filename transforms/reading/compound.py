"""Check that an xls file is whole before the library loads it.

An xls file has no checksum. It is a small file system of chained sectors, and the library follows a damaged chain
round and round until memory runs out.
"""

import struct
from collections.abc import Sequence

_END_OF_CHAIN = 0xFFFFFFFE
_SMALL_STREAM_BYTES = 4096
_SMALL_SECTOR_BYTES = 64
_BEGIN_RECORD, _END_RECORD, _SHEET_RECORD = 0x0809, 0x000A, 0x0085
_DIMENSIONS_RECORD = 0x0200
# Formula, numbers in three forms, text in three forms, and truth value or error: each starts with row and column.
_CELL_RECORDS = frozenset({0x0006, 0x0203, 0x027E, 0x00BD, 0x00FD, 0x0204, 0x00D6, 0x0205})
_MAX_ROWS, _MAX_COLUMNS = 65_536, 256


def check_compound_file(content: bytes) -> None:
    """Raise ValueError, LookupError or struct.error unless the sectors and the workbook's records are all there."""
    (shift,) = struct.unpack_from("<H", content, 30)
    table_count, directory_start, _, _, small_table_start, _, index_sector, _ = struct.unpack_from("<8I", content, 44)
    if shift not in {9, 12} or table_count > len(content) >> shift:
        raise ValueError("bad header")
    size = 1 << shift

    def join(sectors: Sequence[int]) -> bytes:
        if any((sector + 1) * size >= len(content) for sector in sectors):
            raise ValueError("a sector lies past the end")
        return b"".join(content[(sector + 1) * size : (sector + 2) * size] for sector in sectors)

    table_sectors = list(_numbers(content[76:512]))
    while len(table_sectors) < table_count:
        *more, index_sector = _numbers(join([index_sector]))
        table_sectors += more
    if index_sector < _END_OF_CHAIN:
        raise ValueError("the index of sectors does not end")
    table = _numbers(join(table_sectors[:table_count]))
    directory = join(_chain(table, directory_start))
    small_table = _numbers(join(_chain(table, small_table_start)))
    small_sectors = join(_chain(table, struct.unpack_from("<I", directory, 116)[0]))

    for entry in range(0, len(directory), 128):
        if directory[entry : entry + 64].decode("utf-16-le", "replace").split("\0")[0] in {"Workbook", "Book"}:
            start, length = struct.unpack_from("<2I", directory, entry + 116)
            if length < _SMALL_STREAM_BYTES:
                offsets = [sector * _SMALL_SECTOR_BYTES for sector in _chain(small_table, start)]
                stream = b"".join(small_sectors[offset : offset + _SMALL_SECTOR_BYTES] for offset in offsets)
            else:
                stream = join(_chain(table, start))
            return _check_records(stream[:length])
    raise ValueError("no workbook inside")


def _numbers(data: bytes) -> tuple[int, ...]:
    return struct.unpack_from(f"<{len(data) // 4}I", data)


def _chain(table: Sequence[int], sector: int) -> list[int]:
    sectors: list[int] = []
    while sector < _END_OF_CHAIN:
        sectors.append(sector)
        if len(sectors) > len(table):
            raise ValueError("a chain of sectors loops")
        sector = table[sector]
    return sectors


def _check_records(stream: bytes) -> None:
    """Require an end record for the workbook's own part and for each sheet that it lists, and cells in range."""
    position, depth, parts_left = 0, 0, 1
    while parts_left:
        kind, length = struct.unpack_from("<2H", stream, position)
        data = position + 4
        position = data + length
        if kind in _CELL_RECORDS:
            if struct.unpack_from("<H", stream, data + 2)[0] >= _MAX_COLUMNS:
                raise ValueError("a cell lies outside the sheet")
        elif kind == _DIMENSIONS_RECORD:
            extent = struct.unpack_from("<2I2H" if length == 14 else "<4H", stream, data)
            if max(extent[:2]) > _MAX_ROWS or max(extent[2:]) > _MAX_COLUMNS + 1:
                raise ValueError("the sheet is larger than the format allows")
        elif kind == _BEGIN_RECORD:
            depth += 1
        elif kind == _SHEET_RECORD and stream[data + 5] == 0:
            parts_left += 1
        elif kind == _END_RECORD:
            depth -= 1
            parts_left -= depth == 0

import subprocess
import sys

import pytest

from failflow.errors import InputError
from failflow.transforms.reading import decode_text

WESTERN = [
    "Tür",
    "Größe",
    "Öl",
    "STOßFÄNGER",
    "5 €",
    "20 °C",
    "Ø 12",
    "café",
    "fuite à gauche",
    "it’s",
    "1\u00a0200",
    "m²",
]
RUSSIAN = ["Дверь", "износ", "ТЕЧЬ МАСЛА", "да", "ТО-1", "№ 5 узел", "Ёмкость", "шум в узле", "А123ВС", "5 руб.", "н/д"]
UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]


@pytest.mark.parametrize(
    ("words", "encoding"),
    [
        *((word, "cp1252") for word in WESTERN),
        *((word, "cp1251") for word in RUSSIAN),
        *(("Tür, Дверь", encoding) for encoding in UNICODE),
        *(("Дверь заело, течь масла", encoding) for encoding in ("cp866", "koi8-r")),
        *(("Tür überhitzt, Größe geändert", encoding) for encoding in ("cp850", "mac-roman")),
    ],
)
def test_text_comes_back(words, encoding):
    text = f"unit;text\r\nU1;{words}\r\n"
    assert decode_text(text.encode(encoding), "a.csv")[0] == text


def test_the_setting_decides_but_a_byte_order_mark_outranks_it():
    assert decode_text("Łódź".encode("cp1250"), "a.csv", "cp1250") == ("Łódź", "cp1250")
    assert decode_text("Łódź".encode("utf-8-sig"), "a.csv", "cp1250") == ("Łódź", "utf-8")


@pytest.mark.parametrize(
    "content",
    [
        "Tür\nGröße".encode() + b" \xfc",
        "Дверь\nизнос".encode()[:-1],
        "ab\ncd".encode("utf-16")[:-1],
        b"unit,cost\nU1,5" + bytes(4000),
    ],
)
def test_damaged_text_is_refused_with_its_line(content):
    with pytest.raises(InputError, match=r"a\.csv, line 2"):
        decode_text(content, "a.csv")


@pytest.mark.parametrize("encoding", ["gbk", "cp932", "cp949"])
def test_east_asian_code_pages_need_the_setting(encoding):
    with pytest.raises(InputError, match="encoding ="):
        decode_text("unit,text\nU1,電動機故障 交換 漏水".encode(encoding), "a.csv")


def test_importing_does_not_load_polars():
    code = "import sys, failflow.transforms.reading; sys.exit('polars' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0

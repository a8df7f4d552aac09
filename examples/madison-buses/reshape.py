"""Turn Rust's nine .asc files into inbox/buses.csv and inbox/odometers.csv, in the current folder.

Each file is one column of numbers: for each bus, 11 facts and then its monthly readings.
"""

import csv
import sys
from pathlib import Path

NUMBERS_PER_BUS = {
    "d309": 110,
    "g870": 36,
    "rt50": 60,
    "t8h203": 81,
    "a452372": 137,
    "a452374": 137,
    "a530872": 137,
    "a530874": 137,
    "a530875": 128,
}
FACTS = [
    "bus",
    "purchase_month",
    "purchase_year",
    *(f"repl{number}_{fact}" for number in (1, 2) for fact in ("month", "year", "odometer")),
    "readings_start_month",
    "readings_start_year",
]


def reshape(originals: Path, inbox: Path) -> None:
    buses: list[list[object]] = [["file", *FACTS]]
    odometers: list[list[object]] = [["file", "bus", "month", "odometer"]]
    for model, length in NUMBERS_PER_BUS.items():
        # Some files end in a DOS end-of-file mark.
        numbers = [int(word) for word in (originals / f"{model}.asc").read_text().replace("\x1a", "").split()]
        for start in range(0, len(numbers), length):
            facts, readings = numbers[start : start + len(FACTS)], numbers[start + len(FACTS) : start + length]
            buses.append([model, *facts])
            first_month = (1900 + facts[-1]) * 12 + facts[-2] - 1
            for month, reading in enumerate(readings, start=first_month):
                odometers.append([model, facts[0], f"{month // 12}-{month % 12 + 1:02}", reading])
    inbox.mkdir(exist_ok=True)
    for name, rows in (("buses.csv", buses), ("odometers.csv", odometers)):
        with (inbox / name).open("w", newline="") as file:
            csv.writer(file).writerows(rows)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("Usage: python reshape.py FOLDER_OF_ASC_FILES")
    reshape(Path(sys.argv[1]), Path("inbox"))

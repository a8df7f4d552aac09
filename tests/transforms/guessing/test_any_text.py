"""Whatever headers, codes and file names hold, a draft is valid and means them exactly."""

import csv
import re
import tempfile
import tomllib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from failflow.settings_file import read_settings
from failflow.transforms.guessing import draft_settings
from failflow.transforms.guessing.lines import Lines
from failflow.transforms.guessing.patterns import file_patterns, takes

AWKWARD = st.text(
    st.sampled_from("\"'\\\n\r\t\x01\x1b\x7f\x85\xa0\u2028#=[]{}*?.,; 1aя😀") | st.characters(codec="utf-8"), max_size=6
)
NAMES = AWKWARD.map(lambda text: re.sub("[/\0]", "é", text))


@settings(deadline=None, derandomize=True, max_examples=100)
@given(AWKWARD, AWKWARD, AWKWARD)
def test_keys_and_values_come_back_from_tomllib_unchanged(key, value, note):
    lines = Lines()
    lines.check(note)
    lines.set(("codes", key), value, note)
    lines.offer(key, [value], note)
    assert tomllib.loads("\n".join(lines.text)) == {"codes": {key: value}}


@settings(deadline=None, derandomize=True, max_examples=25)
@given(
    st.lists(NAMES, min_size=3, max_size=3), st.lists(AWKWARD, min_size=6, max_size=6), st.lists(AWKWARD, max_size=5)
)
def test_a_draft_passes_the_settings_and_takes_its_files(names, tails, codes):
    tables = {
        "fleet": [
            ["Serial ", "Commissioned ", "Model "],
            *([f"U{n}", "2020-01-20", code] for n, code in enumerate(codes)),
        ],
        "faults": [
            ["Serial ", "Failed ", "Status ", "Type ", "Cause "],
            *(["U1", "2021-01-20", *[code] * 3] for code in codes),
        ],
        "jobs": [
            ["Serial ", "Start ", "Action ", "State ", "", ""],
            *(["U1", "2021-01-20", *[code] * 4] for code in codes),
        ],
    }
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "inbox").mkdir()
        for (stem, (header, *rows)), name in zip(tables.items(), names, strict=True):
            with (folder / "inbox" / f"{stem} {name}.csv").open("w", encoding="utf-8", newline="") as file:
                csv.writer(file).writerows([[word + tail for word, tail in zip(header, tails, strict=False)], *rows])
        draft = draft_settings(folder)
        (folder / "failflow.toml").write_text(draft.text, encoding="utf-8")
        sources = read_settings(folder / "failflow.toml").sources
    assert len(draft.findings) == 3
    for finding in draft.findings:
        taking = [source.kind for source in sources if takes(source.files, [finding.place])]
        assert taking == ([finding.kind] if finding.kind else [])


@pytest.mark.parametrize(
    ("files", "others", "patterns"),
    [
        (["claims_2025-01.csv", "claims_2025-02.csv"], [], ["claims_*.csv"]),
        (["2025-01-31 faults.csv"], [], ["* faults.csv"]),
        (["Отказы январь 2025.xlsx"], [], ["Отказы *.xlsx"]),
        (["log.csv", "log (1).csv"], [], ["log*.csv"]),
        (["log.csv"], ["log_repairs.csv"], ["log.csv"]),
        (["log_2025.csv"], ["log_repairs_2025.csv"], ["log_????.csv"]),
        (["2025-01.csv"], [], ["????-??.csv"]),
        (["export1.csv"], ["export2.csv"], ["export1.csv"]),
    ],
)
def test_a_pattern_is_as_wide_as_the_other_files_allow(files, others, patterns):
    def inbox(names):
        return [f"inbox/{name}" for name in names]

    assert file_patterns(inbox(files), inbox(others)) == inbox(patterns)

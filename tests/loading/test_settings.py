"""failflow.toml: each mistake is named with its line."""

import pytest

from failflow import InputError
from failflow.settings_file import read_settings

SOURCE = "[[sources]]\nkind = 'units'\nfiles = 'inbox/a.csv'\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[fleet]\nusage_unit = km", r"line 2: this is not valid TOML.*Put text in quotes"),
        ("[fleet]\nusage_unit = “km”", r"line 2.*curly quotes"),
        ('[[sources]]\nfiles = "inbox\\claims.csv"', r"line 2.*forward slashes"),
        ("[fleet]\n\nusage_units = 'km'", r"line 3, \[fleet\] usage_units.*Did you mean 'usage_unit'"),
        ("usage_unit = 'km'", r"line 1.*Move it under \[fleet\]"),
        ("[flet]", r"line 1.*Did you mean 'fleet'"),
        ("[fleet]\nusage_unit = 'parsecs'", r"line 2.*'parsecs' is not allowed.*'days', 'km'"),
        ("[fleet]\nrecords_from = 1997", r"line 2.*1997-01-01"),
        ("[fleet]\nrecords_from = '01.02.1997'", r"line 2.*records_from"),
        ("[analysis]\nlevel = 90", r"line 2.*0.999"),
        ("[sources]\nkind = 'units'", r"line 1.*double brackets"),
        (SOURCE + "[[sources]]\nfiles = 'x'", r"line 4, \[\[sources\]\] block 2 kind.*missing"),
        (SOURCE * 2 + "columns = { unit = 'x' }", r"line 7.*block 2 columns.*Did you mean 'unit_id'"),
        (SOURCE + "codes.action = { A = 'fix' }", r"line 4.*'fix'.*replace, repair"),
        (SOURCE + "encoding = 'ansi-ish'", r"line 4.*no encoding"),
        (SOURCE + "columns.unit_id = 'a'\nderive.unit_id = 'b'", r"line 5.*both in columns and in derive"),
    ],
)
def test_a_mistake_is_named(fleet, text, message):
    with pytest.raises(InputError, match=f"^failflow.toml, {message}"):
        read_settings(fleet.write(text).project.settings_file)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1251"])
def test_settings_saved_by_notepad_load(fleet, encoding):
    fleet.project.settings_file.write_bytes(
        "[fleet]\r\nusage_unit = 'KM'\r\ncompare_by = ['Депо приписки']".encode(encoding)
    )
    settings = read_settings(fleet.project.settings_file).fleet
    assert (settings.usage_unit, settings.compare_by) == ("km", ("Депо приписки",))


def test_settings_that_got_a_txt_ending_are_not_passed_over(fleet):
    (fleet.folder / "failflow.toml.txt").write_text("[fleet]")
    with pytest.raises(InputError, match="Rename"):
        read_settings(fleet.project.settings_file)


def test_a_source_that_matches_no_file_stops_the_run(small_fleet):
    with pytest.raises(InputError, match=r"block 1 files.*Did you mean 'inbox/claims.csv'"):
        small_fleet.write("[[sources]]\nkind = 'claims'\nfiles = 'inbox/clams.csv'").run()

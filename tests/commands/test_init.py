import difflib
import re
import shutil
from pathlib import Path

import pytest

from failflow.commands import init
from failflow.commands.init import write_settings
from failflow.demo import doors
from failflow.demo.project import write_demo
from failflow.errors import FailflowError, InputError
from failflow.settings_file import read_settings


def correct(fleet, edits):
    """Rewrite or delete the line with each beginning, and return how many lines now differ from the draft."""
    draft = fleet.project.settings_file.read_text(encoding="utf-8").splitlines()
    lines = list(draft)
    for beginning, replacement in edits.items():
        [index] = [index for index, line in enumerate(lines) if line.startswith(beginning)]
        lines[index : index + 1] = [replacement] if replacement else []
    fleet.project.settings_file.write_text("\n".join(lines), encoding="utf-8")
    changes = difflib.SequenceMatcher(None, draft, lines, autojunk=False).get_opcodes()
    return sum(max(end - start, to - begin) for tag, start, end, begin, to in changes if tag != "equal")


def drafted(fleet, folder, *names):
    for name in names:
        shutil.copy(folder / name, fleet.project.inbox)
    write_settings(fleet.folder)


def test_kitchener_reaches_the_reference_figures_with_two_corrected_lines(fleet, public_data):
    drafted(fleet, public_data / "kitchener-water-mains", "Water_Mains.csv", "Water_Main_Breaks.csv")
    edits = {
        "# where =": "where = \"BREAK_TYPE = 'MAIN' and STATUS = 'REPAIR COMPLETED'\"",
        "columns.failure_mode": None,
    }
    assert correct(fleet, edits) == 2
    fleet.run("2023-01-01", steps=("rates",))
    assert fleet.rows("select sum(failures), sum(exposure) from indicators") == [(1_943, 108_152_994)]
    assert read_settings(fleet.project.settings_file).sources[0].columns["product"] == ("MATERIAL",)


def test_excavators_give_no_figures_until_three_lines_are_corrected(fleet, public_data):
    drafted(fleet, public_data / "excavator-work-orders", "excavators.csv")
    with pytest.raises(InputError, match=r"PM0.*codes\.action"):
        fleet.run(None)
    edits = {
        "# codes.action.PM01": 'codes.action.PM01 = "repair"',
        '# codes.action."*"': 'codes.action."*" = "service"',
        "columns.description": None,
    }
    assert correct(fleet, edits) == 3
    fleet.run(None)
    assert fleet.column("select count(*) from failures group by unit_id order by unit_id") == [130, 527, 621, 1128, 596]


def test_madison_buses_and_odometers_load_and_the_missing_failures_are_named(fleet, public_data, capsys):
    drafted(fleet, public_data / "madison-buses", "buses.csv", "odometers.csv")
    assert "No file of claims or repairs" in capsys.readouterr().out
    correct(fleet, {'# usage_unit = "miles"': 'usage_unit = "miles"'})
    fleet.run("1985-08-01")
    assert fleet.value("select count(*) from units") == 166
    assert str(fleet.value("select in_service_date from units where unit_id = '1334'")) == "1977-03-01"


def test_demo_files_need_no_source_and_give_the_same_failures_under_other_names(fleet):
    truth = write_demo(fleet.folder)
    fleet.project.settings_file.unlink()
    write_settings(fleet.folder)
    assert read_settings(fleet.project.settings_file).sources == ()

    fleet.project.settings_file.unlink()
    for number, path in enumerate(sorted(fleet.project.inbox.iterdir())):
        path.rename(path.with_name(f"export{number}.csv"))
    write_settings(fleet.folder)
    answers = ('usage_unit = "km"', "claims_stop_with_warranty = false")
    correct(fleet, {f"# {answer}": answer for answer in answers})
    assert len({source.kind for source in read_settings(fleet.project.settings_file).sources}) == 6
    fleet.run(str(doors.AS_OF))
    assert fleet.value("select count(*) from failures") == sum(truth.failures.values())


def test_the_guides_example_is_what_init_writes_and_counts_what_it_says(fleet):
    guide = (Path(__file__).parents[2] / "docs" / "your-own-files.md").read_text(encoding="utf-8")
    register, orders = re.findall(r"```csv\n(.*?)```", guide, re.DOTALL)
    excerpt, corrected = re.findall(r"```toml\n(.*?)```", guide, re.DOTALL)
    write_settings(fleet.write(**{"pumps": register, "orders_2025-06": orders}).folder)
    assert excerpt in fleet.project.settings_file.read_text(encoding="utf-8")
    correct(fleet, {f"# {line.split(' = ')[0]}": line for line in corrected.splitlines()} | {"checks": None})
    assert fleet.run("2025-07-01").value("select count(*) from failures") == 3


def test_each_doubt_is_printed_with_its_line_and_the_next_step_comes_last(fleet, capsys):
    fleet.write(machines="Serial,Delivered,Warranty end\nA,03/04/2020,2022-01-01\nB,05/06/2020,2022-01-01")
    (fleet.project.inbox / "manual.pdf").write_bytes(b"%PDF")
    write_settings(fleet.folder)
    out = capsys.readouterr().out
    lines = fleet.project.settings_file.read_text(encoding="utf-8").splitlines()
    marked = [number for number, line in enumerate(lines, start=1) if line.startswith("# CHECK: ")]
    assert len(marked) == 5
    assert [int(number) for number in re.findall(r"^  line (\d+):", out, re.MULTILINE)] == marked
    assert "manual.pdf" in out
    assert f"`failflow check --project {fleet.folder}`" in out.splitlines()[-1]


def test_existing_settings_are_kept_and_the_exit_status_is_2(small_fleet):
    result = small_fleet.write("# mine").call("init")
    assert (result.returncode, small_fleet.project.settings_file.read_text()) == (2, "# mine")
    assert "rename it" in result.stderr


def test_settings_that_appear_meanwhile_are_kept(small_fleet, monkeypatch):
    draft_settings = init.draft_settings
    monkeypatch.setattr(init, "draft_settings", lambda folder: draft_settings(small_fleet.write("# mine").folder))
    with pytest.raises(InputError, match="never overwrites"):
        write_settings(small_fleet.folder)
    assert small_fleet.project.settings_file.read_text() == "# mine"


def test_with_no_files_the_inbox_is_made_and_no_settings(tmp_path):
    for _ in ("no inbox", "an empty one"):
        with pytest.raises(InputError, match="Put your exports"):
            write_settings(tmp_path / "new")
        assert [path.name for path in (tmp_path / "new").iterdir()] == ["inbox"]


def test_a_file_in_place_of_the_inbox_is_named(tmp_path):
    (tmp_path / "inbox").touch()
    with pytest.raises(FailflowError, match="a file stands where a folder is needed"):
        write_settings(tmp_path)

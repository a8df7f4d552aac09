import json
import textwrap

import pytest

from failflow import InputError
from failflow.cli import app


@pytest.fixture
def solve(tmp_path, capsys, monkeypatch):
    """Run `failflow solve` on a study's text, in this process and outside any project."""
    monkeypatch.chdir(tmp_path)

    def no_constant(name):
        raise AssertionError(f"{name} is not JSON")

    def call(text, *flags, output="json"):
        (tmp_path / "study.toml").write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
        app(["solve", "study.toml", "--format", output, *map(str, flags)], standalone_mode=False)
        printed = capsys.readouterr().out
        return json.loads(printed, parse_constant=no_constant) if output == "json" else printed

    return call


@pytest.fixture
def refusal(solve):
    """The message with which a study is refused."""

    def call(text, *flags):
        with pytest.raises(InputError) as refused:
            solve(text, *flags)
        assert refused.value.cause
        assert refused.value.remedy.endswith(".")
        return str(refused.value)

    return call

import json
import textwrap

import pytest

from failflow.cli import app


@pytest.fixture
def on_sheet(tmp_path, capsys, monkeypatch):
    """Call a command on a file with this content, in this process. Gives its rows or text, and standard error."""
    monkeypatch.chdir(tmp_path)

    def call(command, content, *flags, name="sheet.csv", output="json"):
        if content is not None:
            content = textwrap.dedent(content).lstrip("\n").encode() if isinstance(content, str) else content
            (tmp_path / name).write_bytes(content)
        app([command, name, "--format", output, *flags], standalone_mode=False)
        printed = capsys.readouterr()
        return json.loads(printed.out) if output == "json" else printed.out, printed.err

    return call

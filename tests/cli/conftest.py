import json
from types import SimpleNamespace

import pytest

from rc_core.cli import main


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command in a scratch folder. Line breaks in messages are folded to spaces."""
    monkeypatch.chdir(tmp_path)

    def refuse(constant):
        raise AssertionError(f"{constant} is not valid JSON")

    def run(*words):
        try:
            code = main([str(word) for word in words])
        except SystemExit as stop:
            code = stop.code
        out, err = capsys.readouterr()
        data = json.loads(out, parse_constant=refuse) if "--json" in words and not code else None
        return SimpleNamespace(code=code, out=out, err=" ".join(err.split()), data=data)

    return run

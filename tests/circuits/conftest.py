import json
import shlex

import pytest

from qiskit_bch._frontend.command.main import main


@pytest.fixture
def command(tmp_path, monkeypatch, capfd):
    """Run a command line in an empty folder, and return all that it prints, or its JSON."""
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        found = main(shlex.split(line))
        captured = capfd.readouterr()
        assert found == status, captured.err
        return json.loads(captured.out) if "--json" in line else captured.out + captured.err

    return run

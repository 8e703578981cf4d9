"""The manual's curl commands, against a server of the example graph."""

import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
COMMANDS = [
    line.strip()
    for page in sorted(ROOT.glob("docs/*.md"))
    for line in page.read_text().splitlines()
    if line.startswith("    curl ")
]


def test_the_manual_has_curl_commands():
    assert COMMANDS


@pytest.mark.parametrize("command", COMMANDS)
def test_curl_command(start, tmp_path, command):
    server = start(data=ROOT / "examples/bachelet.qm")
    (tmp_path / "people.ttl").write_text("<a:s> <a:p> <a:o> .")
    (tmp_path / "people.csv").write_text("id,born\nada,1815-12-10\nmary,1780-12-26\n")
    (tmp_path / "knows.csv").write_text("source,target\nada,mary\n")
    assert "localhost:7878" in command
    command = command.replace("localhost:7878", server.http) + " -sS --fail-with-body"
    answer = subprocess.check_output(command, shell=True, cwd=tmp_path, text=True)
    writes = "update=" in command or " -T " in command
    expected = "`born` as date" if "/import" in command else "Michelle"
    assert answer == "" if writes else expected in answer

"""The build script bundles the console, or says why it has not. It is run as cargo runs it."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

GATEWAY = Path(__file__).parent.parent / "gateway"


@pytest.fixture(scope="module")
def script(tmp_path_factory):
    binary = tmp_path_factory.mktemp("script") / "build"
    subprocess.run(["rustc", "--edition=2024", GATEWAY / "build.rs", "-o", binary], check=True)
    return binary


@pytest.fixture
def build(script, tmp_path):
    """Runs the script on a copy of the sources, and checks that it leaves those as they were."""
    sources, out = tmp_path / "gateway", tmp_path / "out"
    ignored = shutil.ignore_patterns("node_modules")
    shutil.copytree(GATEWAY / "console", sources / "console", ignore=ignored)
    out.mkdir()

    def files():
        return {path: path.stat().st_mtime_ns for path in sources.rglob("*")}

    def build(**variables):
        given = {"OUT_DIR": str(out), "CARGO_FEATURE_SERVER": "1", "TRISKEL_CONSOLE": ""}
        before, environment = files(), os.environ | given | variables
        ran = subprocess.run(
            script, cwd=sources, env=environment, capture_output=True, text=True, check=False
        )
        assert files() == before
        return ran

    return build


def test_the_bundle_comes_with_its_licences(build, tmp_path):
    ran = build(TRISKEL_CONSOLE="bundle")
    assert (ran.returncode, "warning" in ran.stdout) == (0, False), ran.stderr
    assert (tmp_path / "out/console.js").stat().st_size > 100_000
    licences = (tmp_path / "out/licences.txt").read_text()
    assert "cytoscape 3." in licences and "@codemirror/view 6." in licences
    assert not (tmp_path / "out/console/node_modules/typescript").exists()
    assert '"resolved"' not in (GATEWAY / "console/package-lock.json").read_text()


@pytest.mark.parametrize(
    ("tools", "reason"),
    [
        ({}, "Node was not found"),
        ({"node": "exit 0"}, "npm was not found"),
        ({"node": "exit 0", "npm": 'case "$*" in *--version) ;; *) exit 1 ;; esac'}, "install"),
    ],
)
def test_without_its_tools_the_build_says_so(build, tmp_path, tools, reason):
    (tmp_path / "bin").mkdir()
    for name, text in tools.items():
        (tmp_path / "bin" / name).write_text(f"#!/bin/sh\n{text}\n")
        (tmp_path / "bin" / name).chmod(0o755)
    ran = build(PATH=str(tmp_path / "bin"))
    assert ran.returncode == 0, ran.stderr
    for start in ["cargo::warning=", "cargo::rustc-env=TRISKEL_CONSOLE_LACK="]:
        assert any(line.startswith(start) and reason in line for line in ran.stdout.splitlines())
    assert (tmp_path / "out/console.js").read_text() == ""

    ran = build(PATH=str(tmp_path / "bin"), TRISKEL_CONSOLE="bundle")
    assert ran.returncode == 1 and reason in ran.stderr


def test_a_wrong_setting_fails_the_build(build):
    ran = build(TRISKEL_CONSOLE="full")
    assert ran.returncode == 1 and "bundle or plain" in ran.stderr

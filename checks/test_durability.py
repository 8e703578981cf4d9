"""What `export` and `backup` sync, as strace sees it."""

import os
import re
import subprocess
from pathlib import Path

import pytest

EXAMPLE = Path(__file__).parent.parent / "examples" / "bachelet.qm"


@pytest.mark.parametrize(
    ("arguments", "after_rename", "others"),
    [
        (["export", "db", "out.nq"], {"."}, set()),
        (["export", "db", "a/b", "--format", "csv"], {".", "a", "a/b", "a/b/nodes.csv"}, set()),
        (["backup", "db", "a/b/c"], {"a/b/c"}, {".", "a", "a/b"}),
        (["import", "a/b/c", str(EXAMPLE)], {"a/b/c"}, {".", "a", "a/b"}),
    ],
)
def test_new_names_are_synced(tmp_path, arguments, after_rename, others):
    folder, triskel = tmp_path.resolve(), os.environ["TRISKEL"]
    subprocess.run([triskel, "import", "db", EXAMPLE], cwd=folder, check=True)
    strace = ["strace", "-f", "-y", "-o", "trace", "-e", "trace=fsync,/rename"]
    subprocess.run([*strace, triskel, *arguments], cwd=folder, check=True)
    trace = (folder / "trace").read_text()

    def synced(calls):
        return {os.path.relpath(path, folder) for path in re.findall(r"fsync\(\d+<(.*?)>", calls)}

    assert after_rename <= synced(re.split(r" rename\w*\(", trace)[-1])
    assert others <= synced(trace)

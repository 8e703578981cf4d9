#!/usr/bin/env python3
"""Counts the bytes that compaction writes for the same changes, on graphs of several sizes.

A server takes 200,000 changes in transactions of 1,000, and compacts in the background. Then
`triskel compact` runs. The figures are the sizes of all data files that appear meanwhile. The changes
go to subjects from all over the graph. First they only insert, and then half of them delete.
"""

import argparse
import random
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from engines import Triskel

CHANGES, BATCH = 200_000, 1000
# Each subject has five edges, three numbers and two strings.
PROGRAM = r"""BEGIN {
    for (s = 0; s < n; s++) {
        for (p = 0; p < 5; p++) printf "<urn:s%d> <urn:p%d> <urn:s%d> .\n", s, p, rand() * n
        for (p = 5; p < 8; p++) printf "<urn:s%d> <urn:p%d> %d .\n", s, p, rand() * 10000
        for (p = 8; p < 10; p++) printf "<urn:s%d> <urn:p%d> \"text %d %d\" .\n", s, p, p, s
    }
}"""


def load(server: Triskel, subjects: int) -> None:
    generate = ["awk", "-v", f"n={subjects}", PROGRAM]
    with subprocess.Popen(generate, stdout=subprocess.PIPE) as source:
        command = [server.binary, "import", str(server.folder), "-", "--format", "ttl"]
        subprocess.run(command, stdin=source.stdout, check=True, capture_output=True)


@contextmanager
def watching(folder: Path) -> Iterator[dict[str, int]]:
    """The greatest size of each data file that appears."""
    before, done = {file.name for file in folder.iterdir()}, threading.Event()
    sizes: dict[str, int] = {}

    def look() -> None:
        for file in folder.iterdir():
            if file.name not in before and file.suffix in (".tree", ".terms"):
                try:
                    sizes[file.name] = file.stat().st_size
                except FileNotFoundError:
                    continue

    def watch() -> None:
        while not done.wait(0.02):
            look()

    thread = threading.Thread(target=watch)
    thread.start()
    try:
        yield sizes
    finally:
        done.set()
        thread.join()
        look()


def updates(subjects: int, deletes: bool) -> Iterator[str]:
    pick = random.Random(int(deletes))
    for first in range(0, CHANGES, BATCH):
        chosen = [pick.randrange(subjects) for _ in range(BATCH)]
        old = chosen[: BATCH // 2] if deletes else []
        gone = " ".join(f'<urn:s{s}> <urn:p8> "text 8 {s}" .' for s in old)
        new = " ".join(
            f'<urn:s{s}> <urn:p9> "new {deletes} {first + at}" .'
            if at % 2
            else f"<urn:s{s}> <urn:p0> <urn:s{pick.randrange(subjects)}> ."
            for at, s in enumerate(chosen[len(old) :])
        )
        yield f"DELETE DATA {{ {gone} }} ; INSERT DATA {{ {new} }}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--triples", type=int, nargs="+", default=[10_000_000, 100_000_000])
    parser.add_argument("--folder", type=Path, default=Path("."), help="the disk")
    args = parser.parse_args()
    print("| triples | MB | changes | in the background, MB | `compact`, MB | `compact`, s |")
    print("|---|---|---|---|---|---|")
    for triples in args.triples:
        with tempfile.TemporaryDirectory(dir=args.folder) as folder:
            server = Triskel(Path(folder) / "db", 600)
            load(server, triples // 10)
            size = server.disk_size()
            for deletes in (False, True):
                with watching(server.folder) as background, server.serving():
                    for update in updates(triples // 10, deletes):
                        server.post("/sparql", update, "application/sparql-update", "*/*")
                    assert server.process
                    server.process.terminate()
                    server.process.wait()
                with watching(server.folder) as purge:
                    start, command = (
                        time.perf_counter(),
                        [server.binary, "compact", str(server.folder)],
                    )
                    subprocess.run(command, check=True, capture_output=True)
                    seconds = time.perf_counter() - start
                megabytes = " | ".join(f"{sum(s.values()) / 1e6:.1f}" for s in (background, purge))
                kind = "half delete" if deletes else "inserts"
                print(
                    f"| {triples:,} | {size / 1e6:.0f} | {kind} | {megabytes} | {seconds:.1f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()

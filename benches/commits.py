#!/usr/bin/env python3
"""Times single-triple commits in Triskel and in SQLite, on the same disk.

Both run in-process with one writer, and sync each commit before it returns. Triskel
parses a SPARQL update each time. SQLite runs a prepared INSERT, in WAL mode with
synchronous=FULL, which is its fastest durable setting. It is timed on a bare table,
and on one with the three indexes that a triple store needs. A disk's speed drifts,
so the systems take turns by the thousand commits. Between its turns Triskel's process
is stopped, so that it cannot compact in SQLite's time.
"""

import argparse
import signal
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BLOCK = 1000
BARE = "CREATE TABLE triples (s TEXT, p TEXT, o TEXT)"
INDEXED = """
    CREATE TABLE triples (s TEXT, p TEXT, o TEXT, PRIMARY KEY (s, p, o)) WITHOUT ROWID;
    CREATE INDEX pos ON triples (p, o, s);
    CREATE INDEX osp ON triples (o, s, p)
"""


def build_driver() -> Path:
    command = ["cargo", "build", "--release", "-p", "triskel", "--example", "commits"]
    subprocess.run(command, cwd=ROOT, check=True)
    return ROOT / "target/release/examples/commits"


def time_triskel(driver: Path, folder: Path, count: int) -> Iterator[float]:
    """The seconds of each thousand commits."""
    command = [str(driver), str(folder / "db"), str(count)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout
        try:
            process.stdout.readline()
            for _ in range(count // BLOCK):
                start = time.perf_counter()
                process.send_signal(signal.SIGCONT)
                process.stdout.readline()
                process.send_signal(signal.SIGSTOP)
                yield time.perf_counter() - start
        finally:
            process.send_signal(signal.SIGCONT)
        if (stored := process.stdout.read().strip()) != str(count):
            sys.exit(f"Triskel holds {stored} triples, and not {count}")


def time_sqlite(schema: str, file: Path, count: int) -> Iterator[float]:
    """The seconds of each thousand commits."""
    db = sqlite3.connect(file, isolation_level=None)
    db.executescript(f"PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; {schema}")
    # On macOS only this syncs the drive's cache, as Triskel does.
    db.execute("PRAGMA fullfsync=ON")
    for first in range(1, count, BLOCK):
        rows = [
            (f"http://example.com/s{n}", "http://example.com/p", f"value {n}")
            for n in range(first, first + BLOCK)
        ]
        start = time.perf_counter()
        # Outside a transaction each row is a commit, and the loop over them is in C.
        db.executemany("INSERT INTO triples VALUES (?, ?, ?)", rows)
        yield time.perf_counter() - start
    db.close()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=100_000, help="commits")
    parser.add_argument("--folder", type=Path, default=ROOT / "target", help="the disk")
    parser.add_argument("--driver", type=Path, help="a built `commits` example")
    arguments = parser.parse_args()
    count: int = arguments.count
    if count < 2 * BLOCK or count % BLOCK:
        parser.error("--count must be thousands, and at least two")
    driver: Path = arguments.driver or build_driver()

    with tempfile.TemporaryDirectory(dir=arguments.folder) as name:
        folder = Path(name)
        systems = {
            "Triskel": time_triskel(driver, folder, count),
            "SQLite, three indexes": time_sqlite(INDEXED, folder / "indexed", count),
            "SQLite, bare table": time_sqlite(BARE, folder / "bare", count),
        }
        turns = list(zip(*systems.values(), strict=True))

    print(f"{count:,} commits, SQLite {sqlite3.sqlite_version}\n")
    print("| system | commits a second | first thousand | last thousand | last / first |")
    print("|---|---|---|---|---|")
    for name, blocks in zip(systems, zip(*turns)):
        rate, first, last = count / sum(blocks), blocks[0], blocks[-1]
        times = f"{first * 1e3:.0f} ms | {last * 1e3:.0f} ms | {last / first:.2f}"
        print(f"| {name} | {rate:,.0f} | {times} |")


if __name__ == "__main__":
    main()

#!/usr/bin/env python3
"""Times single-triple commits in Triskel and in SQLite, on the same disk.

Both run in-process with one writer, and sync each commit before it returns. Triskel
parses a SPARQL update each time. SQLite runs a prepared INSERT, in WAL mode with
synchronous=FULL, which is its fastest durable setting. It is timed on a bare table,
and on one with the three indexes that a triple store needs. The systems take turns,
and each figure is the median of the rounds.
"""

import argparse
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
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


def time_triskel(driver: Path, folder: Path, count: int) -> list[float]:
    """The seconds of each thousand commits."""
    command = [str(driver), str(folder / "db"), str(count)]
    *blocks, stored = subprocess.check_output(command, text=True).split()
    if int(stored) != count:
        sys.exit(f"Triskel holds {stored} triples, and not {count}")
    return [float(seconds) for seconds in blocks]


def time_sqlite(schema: str, folder: Path, count: int) -> list[float]:
    """The seconds of each thousand commits."""
    db = sqlite3.connect(folder / "db.sqlite", isolation_level=None)
    db.executescript(f"PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; {schema}")
    # On macOS only this syncs the drive's cache, as Triskel does.
    db.execute("PRAGMA fullfsync=ON")
    blocks = []
    for first in range(1, count, BLOCK):
        rows = [
            (f"http://example.com/s{n}", "http://example.com/p", f"value {n}")
            for n in range(first, first + BLOCK)
        ]
        start = time.perf_counter()
        # Outside a transaction each row is a commit, and the loop over them is in C.
        db.executemany("INSERT INTO triples VALUES (?, ?, ?)", rows)
        blocks.append(time.perf_counter() - start)
    db.close()
    return blocks


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=100_000, help="commits in a round")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--folder", type=Path, default=ROOT / "target", help="the disk")
    parser.add_argument("--driver", type=Path, help="a built `commits` example")
    arguments = parser.parse_args()
    count: int = arguments.count
    if count < 2 * BLOCK or count % BLOCK or arguments.rounds < 1:
        parser.error("--count must be thousands, at least two, and --rounds positive")
    driver: Path = arguments.driver or build_driver()

    systems: dict[str, Callable[[Path], list[float]]] = {
        "Triskel": lambda folder: time_triskel(driver, folder, count),
        "SQLite, three indexes": lambda folder: time_sqlite(INDEXED, folder, count),
        "SQLite, bare table": lambda folder: time_sqlite(BARE, folder, count),
    }
    runs: dict[str, list[list[float]]] = {name: [] for name in systems}
    for _ in range(arguments.rounds):
        for name, run in systems.items():
            with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
                runs[name].append(run(Path(folder)))

    print(f"{count:,} commits, {arguments.rounds} rounds, SQLite {sqlite3.sqlite_version}\n")
    print("| system | commits a second | first thousand | last thousand | last / first |")
    print("|---|---|---|---|---|")
    for name, rounds in runs.items():
        rate = statistics.median(count / sum(blocks) for blocks in rounds)
        first = statistics.median(blocks[0] for blocks in rounds)
        last = statistics.median(blocks[-1] for blocks in rounds)
        times = f"{first * 1e3:.0f} ms | {last * 1e3:.0f} ms | {last / first:.2f}"
        print(f"| {name} | {rate:,.0f} | {times} |")


if __name__ == "__main__":
    main()

#!/usr/bin/env python3
"""Runs the Wikidata query sets on several engines over HTTP and compares answers and times."""

import argparse
import http.client
import json
import re
import shutil
import statistics
import subprocess
import sys
import time
import zlib
from pathlib import Path
from typing import Any

from engines import ENGINES, Engine, peak_memory
from workload import LIMIT, as_sparql, read_sets

IDENTIFIER = re.compile(rb"/([PQ]\d+)")
INTEGER = re.compile(rb'(?:^|\t)"?(\d+)(?:"\^\^<[^>]*[iI]nteger>|"|)(?=\t|$)')
Run = dict[str, Any]


def fingerprint(answer: bytes) -> list[int]:
    """The row count and, unless LIMIT cut the answer, a checksum of its ids and integers."""
    rows = answer.splitlines()[1:]
    if len(rows) >= LIMIT:
        return [len(rows), 0]
    keys = (b" ".join(IDENTIFIER.findall(row) + INTEGER.findall(row)) for row in rows)
    return [len(rows), sum(map(zlib.crc32, keys))]


def time_query(engine: Engine, query: str) -> tuple[float, list[int] | None]:
    start = time.perf_counter()
    try:
        answer = engine.sparql(query)
    except (OSError, http.client.HTTPException):
        answer = None
    seconds = time.perf_counter() - start
    if seconds >= engine.timeout or (engine.process and engine.process.poll() is not None):
        engine.stop()  # an abandoned query would slow the next ones
        engine.start()
        return min(seconds, engine.timeout), None
    return seconds, None if answer is None else fingerprint(answer)


def race(name: str, data: Path, queries: dict[str, str], args: argparse.Namespace) -> Run:
    engine = ENGINES[name](data.with_suffix(f".{name}"), args.timeout)
    record = data.with_suffix(f".{name}.json")
    if name in args.load or not record.exists():
        shutil.rmtree(engine.folder, ignore_errors=True)
        start = time.perf_counter()
        memory = engine.load(data)
        load = {
            "seconds": time.perf_counter() - start,
            "memory": memory,
            "disk": engine.disk_size(),
        }
        record.write_text(json.dumps(load))
    with engine.serving():
        for query in list(queries.values())[::10]:  # warm the caches
            time_query(engine, query)
        timed = {key: time_query(engine, query) for key, query in queries.items()}
        assert engine.process
        memory = peak_memory(engine.process.pid)
    return {"load": json.loads(record.read_text()), "queries": timed, "memory": memory}


def report(runs: dict[str, Run], triples: int) -> None:
    first = next(iter(runs))
    print(f"{triples:,} triples\n\n| engine | load s | load MB | disk B/triple | server MB |")
    print("|---" * 5 + "|")
    for name, run in runs.items():
        load = run["load"]
        cells = f"{load['seconds']:.1f} | {load['memory'] / 1e6:.0f} | {load['disk'] / triples:.1f}"
        print(f"| {name} | {cells} | {run['memory'] / 1e6:.0f} |")
    print(f"\n| set | engine | queries | failed | differ | median ms | mean ms | time / {first} |")
    print("|---" * 8 + "|")
    ours = runs[first]["queries"]
    for group in dict.fromkeys(key.split("/")[0] for key in ours):
        keys = [key for key in ours if key.startswith(group + "/")]
        for name, run in runs.items():
            theirs = run["queries"]
            answered = [key for key in keys if theirs[key][1]]
            both = [key for key in answered if ours[key][1]]
            differ = sum(theirs[key][1] != ours[key][1] for key in both)
            times = [theirs[key][0] * 1000 for key in answered] or [float("nan")]
            ratio = statistics.geometric_mean([theirs[k][0] / ours[k][0] for k in both] or [1])
            print(
                f"| {group} | {name} | {len(keys)} | {len(keys) - len(answered)} | {differ} | "
                f"{statistics.median(times):.1f} | {statistics.mean(times):.1f} | {ratio:.2f} |"
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path, help="folder for the data and the databases")
    parser.add_argument("--engines", nargs="+", choices=ENGINES, default=["triskel", "oxigraph"])
    parser.add_argument("--load", nargs="*", default=["triskel"], help="engines to load afresh")
    parser.add_argument("--sets", nargs="+", help="query sets to run (default: all)")
    parser.add_argument("--every", type=int, default=10, help="run one in this many patterns")
    parser.add_argument("--triples", type=int, default=10_000_000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--timeout", type=int, default=10, help="seconds for one query")
    parser.add_argument("--queries", type=Path, required=True, help="the folder of query sets")
    args = parser.parse_args()

    args.work.mkdir(parents=True, exist_ok=True)
    data = args.work.resolve() / f"wikidata-{args.triples}-{args.seed}.nt"
    if not data.exists():
        partial = data.with_suffix(".partial")
        options = [
            f"--{option}={getattr(args, option)}" for option in ("triples", "seed", "queries")
        ]
        script = Path(__file__).with_name("make_wikidata.py")
        subprocess.run([sys.executable, script, partial, *options], check=True)
        partial.rename(data)
    queries = {
        f"{group}/{number}": as_sparql(text)
        for group, lines in read_sets(args.queries).items()
        if not args.sets or group in args.sets
        for number, text in lines[:: 1 if group == "analytics" else args.every]
    }
    runs = {name: race(name, data, queries, args) for name in args.engines}
    (args.work / "last-race.json").write_text(json.dumps(runs))
    with data.open("rb") as lines:
        report(runs, sum(1 for _ in lines))


if __name__ == "__main__":
    main()

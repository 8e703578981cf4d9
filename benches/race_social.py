#!/usr/bin/env python3
"""Runs LSQB and a few interactive Cypher queries on Triskel (over HTTP) and Ladybug (in process)."""

import argparse
import json
import re
import shutil
import statistics
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import cast

import ladybug
import make_social
from engines import Triskel, run_measured

Rows = list[list[object]]
Timed = dict[str, tuple[float, Rows]]


def as_message(name: str) -> str:
    return re.sub("Comment|Post", "Message", name)


def time_all(
    run: Callable[[str], Rows], suffix: str, data: Path, args: argparse.Namespace
) -> Timed:
    """The median time and the answer of each query."""
    person = (data / "Person_knows_Person.csv").read_text().splitlines()[1].split("|")[0]
    timed = {}
    for name in sorted({file.name.split(".")[0] for file in args.queries.iterdir()}):
        query = (args.queries / (name + suffix)).read_text().replace("$person", person)
        times = []
        for _ in range(args.repeats):
            start = time.perf_counter()
            rows = run(query)
            times.append(time.perf_counter() - start)
        timed[name] = statistics.median(times), rows
    return timed


def triskel_import(database: Path, data: Path) -> list[str]:
    command = [Triskel.binary, "import", str(database), "--id-type=integer", "--delimiter=|"]
    for file in sorted(data.glob("*.csv")):
        if "_" in file.stem:
            kind = re.sub("([A-Z])", r"_\1", file.stem.split("_")[1]).upper()
            command.append(f"--relationships={kind}={file}")
        else:
            labels = dict.fromkeys((as_message(file.stem), file.stem))
            command.append(f"--nodes={':'.join(labels)}={file}")
    return command


def race_triskel(data: Path, work: Path, args: argparse.Namespace) -> Timed:
    engine = Triskel(work / "triskel", 120)
    start = time.perf_counter()
    run_measured(triskel_import(engine.folder, data))
    load = time.perf_counter() - start
    with engine.serving():
        return {"load": (load, []), **time_all(engine.cypher, ".cypher", data, args)}


def race_ladybug(data: Path, work: Path, args: argparse.Namespace) -> Timed:
    """Uses the layout that LSQB tunes for Kuzu: one Message table, friendships both ways."""
    tables: dict[str, list[str]] = defaultdict(list)
    for file in data.glob("*.csv"):
        tables[as_message(file.stem)] += file.read_text().splitlines()[1:]
    tables["Comment_replyOf_Post"] = (data / "Comment_replyOf_Post.csv").read_text().split()[1:]
    knows = tables["Person_knows_Person"]
    knows += ["|".join(row.split("|")[::-1]) for row in knows]
    for name, rows in tables.items():
        (work / f"{name}.csv").write_text("\n".join(rows) + "\n")
    start = time.perf_counter()
    connection = ladybug.Connection(ladybug.Database(str(work / "ladybug")))
    for name in sorted(tables, key=lambda name: "_" in name):
        if "_" in name:
            source, _, target = as_message(name).split("_")
            connection.execute(f"CREATE REL TABLE {name}(FROM {source} TO {target})")
        else:
            connection.execute(f"CREATE NODE TABLE {name}({name}Id INT64 PRIMARY KEY)")
        connection.execute(f"COPY {name} FROM '{work / name}.csv' (header=false, delim='|')")
    connection.execute("CHECKPOINT")
    load = time.perf_counter() - start

    def answer(query: str) -> Rows:
        result = connection.execute(query)
        assert isinstance(result, ladybug.QueryResult)
        return cast(Rows, result.get_all())

    return {"load": (load, []), **time_all(answer, ".ladybug.cypher", data, args)}


def main() -> None:
    racers = {"triskel": race_triskel, "ladybug": race_ladybug}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path, help="folder for the generated data")
    parser.add_argument("--queries", type=Path, required=True, help="the folder of Cypher files")
    parser.add_argument("--engines", nargs="+", choices=racers, default=list(racers))
    parser.add_argument("--data", type=Path, help="use these LSQB files and generate none")
    parser.add_argument("--scale", type=float, default=0.3)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    args.work.mkdir(parents=True, exist_ok=True)
    data = args.data or args.work / f"social-{args.scale}-{args.seed}"
    if not data.exists():
        make_social.write(data, args.scale, args.seed)
    scratch = Path(tempfile.mkdtemp(dir=args.work))
    try:
        runs = {name: racers[name](data, scratch, args) for name in args.engines}
    finally:
        shutil.rmtree(scratch)
    (args.work / "last-social-race.json").write_text(json.dumps(runs))
    print(f"| query | {' | '.join(f'{name} ms' for name in runs)} | last / first | answer |")
    print("|---" * (len(runs) + 3) + "|")
    for query in next(iter(runs.values())):
        times, answers = zip(*(run[query] for run in runs.values()))
        answer = answers[0][:1] if answers[0] == answers[-1] else "DIFFERS"
        cells = " | ".join(f"{seconds * 1000:.1f}" for seconds in times)
        print(f"| {query} | {cells} | {times[-1] / times[0]:.2f} | {answer} |")


if __name__ == "__main__":
    main()

#!/usr/bin/env python3
"""Filters, sums and sorts properties on Triskel (over HTTP) and Ladybug (in process)."""

import argparse
import json
import math
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple, cast

import ladybug
from engines import Triskel, run_measured
from make_orders import TABLES, write

Rows = list[list[object]]
Timed = dict[str, tuple[float, Rows]]
LADYBUG_TYPES = {"long": "INT64", "double": "DOUBLE", "string": "STRING", "date": "DATE"}
NEW_VALUES = {
    "long": "{} + 1",
    "double": "{} + 0.01",
    "string": "{} + '*'",
    "date": "date('1996-06-15')",
}


class Loaded(NamedTuple):
    run: Callable[[str], Rows]
    seconds: float
    size: int


@contextmanager
def on_triskel(data: Path, work: Path) -> Iterator[Loaded]:
    engine = Triskel(work / "triskel", 120)
    command = [engine.binary, "import", str(engine.folder), "--id-type=integer", "--delimiter=|"]
    for name, table in TABLES.items():
        command.append(f"--{'relationships' if table.ends else 'nodes'}={name}={data / name}.csv")
    start = time.perf_counter()
    run_measured(command)
    loaded = Loaded(engine.cypher, time.perf_counter() - start, engine.disk_size())
    with engine.serving():
        yield loaded


@contextmanager
def on_ladybug(data: Path, work: Path) -> Iterator[Loaded]:
    start = time.perf_counter()
    database = ladybug.Database(str(work / "ladybug"))
    connection = ladybug.Connection(database)

    def run(query: str) -> Rows:
        result = connection.execute(query)
        assert isinstance(result, ladybug.QueryResult)
        return cast(Rows, result.get_all())

    for name, table in TABLES.items():
        keys = [f"{key} {LADYBUG_TYPES[kind]}" for key, (kind, _) in table.keys.items()]
        if table.ends:
            ends = f"FROM {table.ends[0][0]} TO {table.ends[1][0]}"
            run(f"CREATE REL TABLE {name}({', '.join([ends, *keys])})")
        else:
            run(f"CREATE NODE TABLE {name}({', '.join(keys)}, PRIMARY KEY(id))")
        run(f"COPY {name} FROM '{data / name}.csv' (header=true, delim='|')")
    run("CHECKPOINT")
    try:
        yield Loaded(run, time.perf_counter() - start, (work / "ladybug").stat().st_size)
    finally:
        connection.close()
        database.close()


def updates() -> Iterator[str]:
    """For each key but the ids, a statement that changes one in a hundred of its values."""
    for name, table in TABLES.items():
        match, owner = (f"(a)-[n:{name}]->()", "a") if table.ends else (f"(n:{name})", "n")
        for number, (key, (kind, _)) in enumerate(table.keys.items()):
            value = NEW_VALUES[kind].format(f"n.{key}")
            if key != "id":
                yield f"MATCH {match} WHERE {owner}.id % 100 = {11 * number} SET n.{key} = {value}"


def time_all(run: Callable[[str], Rows], queries: dict[str, str], repeats: int) -> Timed:
    """The median time and the answer of each query."""
    timed = {}
    for name, query in queries.items():
        times = []
        for _ in range(repeats):
            start = time.perf_counter()
            rows = run(query)
            times.append(time.perf_counter() - start)
        plain = [[float(v) if isinstance(v, Decimal) else v for v in row] for row in rows]
        timed[name] = statistics.median(times), plain
    return timed


def agree(ours: object, theirs: object) -> bool:
    """Whether two answers are equal, but for the rounding of sums."""
    if isinstance(ours, list) and isinstance(theirs, list):
        return len(ours) == len(theirs) and all(map(agree, ours, theirs))
    if isinstance(ours, float) and isinstance(theirs, float):
        return math.isclose(ours, theirs)
    return ours == theirs


def report(runs: dict[str, Timed], compares_answers: bool) -> None:
    print(f"\n| query | {' | '.join(f'{name} ms' for name in runs)} | last / first | |")
    print("|---" * (len(runs) + 3) + "|")
    ratios = []
    for query in next(iter(runs.values())):
        times, answers = zip(*(run[query] for run in runs.values()))
        ratios.append(times[-1] / times[0])
        cells = " | ".join(f"{seconds * 1000:.1f}" for seconds in times)
        differs = compares_answers and not agree(answers[0], answers[-1])
        print(f"| {query} | {cells} | {ratios[-1]:.2f} | {'DIFFERS' * differs} |")
    print(f"\ngeometric mean: {statistics.geometric_mean(ratios):.2f}")


def main() -> None:
    racers = {"triskel": on_triskel, "ladybug": on_ladybug}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path, help="folder for the generated data")
    own = Path(__file__).with_name("orders.txt")
    parser.add_argument("--queries", type=Path, default=own, help="lines of NAME, a tab, QUERY")
    parser.add_argument("--engines", nargs="+", choices=racers, default=list(racers))
    parser.add_argument(
        "--updated", action="store_true", help="race again after changing 1%% of the properties"
    )
    parser.add_argument("--scale", type=float, default=0.3)
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    args.work.mkdir(parents=True, exist_ok=True)
    data = args.work / f"tpch-{args.scale}"
    if not data.exists():
        write(data, args.scale)
    queries = dict(line.split("\t") for line in args.queries.read_text().splitlines())
    fresh, updated = {}, {}
    for name in args.engines:
        with (
            tempfile.TemporaryDirectory(dir=args.work) as work,
            racers[name](data, Path(work)) as loaded,
        ):
            print(f"{name} loads in {loaded.seconds:.1f} s, into {loaded.size / 1e6:.0f} MB")
            fresh[name] = time_all(loaded.run, queries, args.repeats)
            if args.updated:
                for statement in updates():
                    loaded.run(statement)
                updated[f"{name} updated"] = time_all(loaded.run, queries, args.repeats)
    (args.work / "last-orders-race.json").write_text(json.dumps(fresh | updated, default=str))
    report(fresh, compares_answers=True)
    if updated:
        report(updated, compares_answers=True)
        first = dict(next(iter(runs.items())) for runs in (fresh, updated))
        report(first, compares_answers=False)


if __name__ == "__main__":
    main()

#!/usr/bin/env python3
"""Triskel against itself: what writes, qualifiers, cores, joins, size and little memory do to it.

Run both races first. The experiments use the data that those leave in the work folder.
"""

import argparse
import inspect
import os
import random
import re
import shutil
import statistics
import subprocess
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from cores import Cores, pinned
from engines import Triskel, peak_memory, run_measured
from figures import seconds, table
from race_social import triskel_import
from race_wikidata import fingerprint
from workload import DIRECT, ENTITY, as_sparql, read_sets

# Each question in DGQL, SPARQL and Cypher.
QUESTIONS = {
    "count a chain": (
        "MATCH (?f)-[HAS_MEMBER]->(?p)-[HAS_INTEREST]->(?t)-[HAS_TYPE]->(?c) RETURN COUNT(*)",
        "SELECT (COUNT(*) AS ?n) { ?f :HAS_MEMBER ?p . ?p :HAS_INTEREST ?t . ?t :HAS_TYPE ?c }",
        "MATCH (f)-[:HAS_MEMBER]->(p)-[:HAS_INTEREST]->(t)-[:HAS_TYPE]->(c) RETURN count(*)",
    ),
    "count with labels": (
        "MATCH (?p :Person)-[LIKES]->(?m :Post)-[HAS_TAG]->(?t) RETURN COUNT(*)",
        "SELECT (COUNT(*) AS ?n) { ?p a :Person ; :LIKES ?m . ?m a :Post ; :HAS_TAG ?t }",
        "MATCH (p:Person)-[:LIKES]->(m:Post)-[:HAS_TAG]->(t) RETURN count(*)",
    ),
    "count a cycle": (
        "MATCH (?a)-[KNOWS]->(?b)-[LIKES]->(?m)-[HAS_CREATOR]->(?a) RETURN COUNT(*)",
        "SELECT (COUNT(*) AS ?n) { ?a :KNOWS ?b . ?b :LIKES ?m . ?m :HAS_CREATOR ?a }",
        "MATCH (a)-[:KNOWS]->(b)-[:LIKES]->(m)-[:HAS_CREATOR]->(a) RETURN count(*)",
    ),
    "count a range": (
        "MATCH (?m)-[HAS_TAG]->(?t) WHERE ?t.id < 100000000 RETURN COUNT(DISTINCT ?m)",
        "SELECT (COUNT(DISTINCT ?m) AS ?n) { ?m :HAS_TAG ?t . ?t :id ?i FILTER(?i < 100000000) }",
        "MATCH (m)-[:HAS_TAG]->(t) WHERE t.id < 100000000 RETURN count(DISTINCT m)",
    ),
    "count what a path reaches": (
        "MATCH (?c)=[REPLY_OF+]=>(?p :Post) RETURN COUNT(DISTINCT ?c)",
        "SELECT (COUNT(DISTINCT ?c) AS ?n) { ?c :REPLY_OF+ ?p . ?p a :Post }",
        "MATCH (c)-[:REPLY_OF*]->(p:Post) RETURN count(DISTINCT c)",
    ),
}


def prepare(data: Path, cached: bool, *folders: Path) -> None:
    """Removes some databases, lets the disk settle, and gets a file into or out of the cache."""
    for folder in folders:
        shutil.rmtree(folder, ignore_errors=True)
    os.sync()
    with data.open("rb") as file:
        if cached:
            while file.read(1 << 20):
                pass
        else:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


class Lab:
    def __init__(self, work: Path, queries: Path, every: int) -> None:
        self.work = work
        self.data = work / "wikidata-10000000-1.nt"
        self.plain = Triskel(self.data.with_suffix(".triskel"), 60)
        self.queries = {
            f"{group}/{number}": as_sparql(text)
            for group, lines in read_sets(queries).items()
            for number, text in lines[:: 1 if group == "analytics" else every]
        }

    @contextmanager
    def loaded(self, command: Callable[[Path], list[str]]) -> Iterator[Triskel]:
        """A server on a database that a command builds, and that goes afterwards."""
        engine = Triskel(self.work / "experiment.triskel", 60)
        shutil.rmtree(engine.folder, ignore_errors=True)
        run_measured(command(engine.folder))
        with engine.serving():
            yield engine
        shutil.rmtree(engine.folder)

    def importing(self, data: Path) -> Callable[[Path], list[str]]:
        return lambda folder: [Triskel.binary, "import", str(folder), str(data)]

    def load(self, data: Path, folder: Path) -> tuple[float, int]:
        """The time and the peak memory of an import within 2 GB."""
        start = time.perf_counter()
        memory = run_measured([*self.importing(data)(folder), "--memory=2GB"])
        return time.perf_counter() - start, memory

    def compare(self, other: Triskel, queries: dict[str, str], what: str) -> None:
        """Times each query on the race's database and on another, in turns."""
        ratios: dict[str, list[float]] = {}
        differ: dict[str, int] = {}
        with self.plain.serving():
            for key, query in queries.items():
                group, engines = key.split("/")[0], (self.plain, other)
                before, after = (fingerprint(engine.sparql(query)) for engine in engines)
                differ[group] = differ.get(group, 0) + (before != after)
                plain, changed = (seconds(partial(e.sparql, query), 3) for e in engines)
                ratios.setdefault(group, []).append(changed / plain)
        row = table("set", "queries", "differ", f"time {what} / time without")
        for group, all_ratios in ratios.items():
            mean = statistics.geometric_mean(all_ratios)
            row(group, len(all_ratios), differ[group], f"{mean:.2f}")

    def delta(self) -> None:
        """A random hundredth of the triples comes by updates, and stays in the delta."""
        rng, most, late = random.Random(1), self.work / "experiment.nt", []
        with self.data.open(encoding="utf-8") as lines, most.open("w", encoding="utf-8") as out:
            for line in lines:
                if rng.random() < 0.01:
                    late.append(line)
                else:
                    out.write(line)
        with self.loaded(self.importing(most)) as engine:
            for first in range(0, len(late), 1000):
                update = f"INSERT DATA {{ {''.join(late[first : first + 1000])} }}"
                engine.post("/sparql", update, "application/sparql-update", "*/*")
            self.compare(engine, self.queries, "with a delta")
            subprocess.run([Triskel.binary, "stats", engine.folder], check=True)
        most.unlink()

    def qualifiers(self) -> None:
        """Each edge gets two edges of its own, as in the paper's Wikidata Complete."""
        rng, complete = random.Random(1), self.work / "experiment.qm"
        dump = [Triskel.binary, "export", str(self.plain.folder), str(complete.with_stem("plain"))]
        run_measured(dump)
        with open(dump[-1], encoding="utf-8") as lines, complete.open("w", encoding="utf-8") as out:
            for line in (line for line in lines if not line.startswith("#")):
                source, year = 200_000_000 + 7 * rng.randrange(1000), rng.randrange(1900, 2020)
                out.write(f"{line}@-><{ENTITY}Q{source}> :statedIn\n@->{year} :asOf\n")
        os.remove(dump[-1])
        # A variable predicate would match the qualifiers too.
        queries = {key: query for key, query in self.queries.items() if not has_free_type(query)}
        with self.loaded(self.importing(complete)) as engine:
            self.compare(engine, queries, "with qualifiers")
            row = table("join", "ms")
            for name, second in (
                ("nodes", f"(?x)-[<{DIRECT}P31>]"),
                ("qualifiers", "(?e)-[statedIn]"),
            ):
                query = (
                    f"MATCH (?x)-[?e <{DIRECT}P17>]->(?y), {second}->(?z) RETURN COUNT(DISTINCT ?z)"
                )
                row(f"through {name}", f"{seconds(partial(engine.dgql, query), 5) * 1e3:.1f}")
        complete.unlink()

    def languages(self) -> None:
        """The same question in each language, on the social network."""
        row = table("question", "DGQL ms", "SPARQL ms", "Cypher ms", "slowest / fastest")
        with self.loaded(partial(triskel_import, data=self.work / "social-0.3-1")) as engine:
            for name, (dgql, sparql, cypher) in QUESTIONS.items():
                runs = partial(engine.dgql, dgql), partial(engine.sparql, sparql)
                counts = {int(run().split()[-1]) for run in runs} | {engine.cypher(cypher)[0][0]}
                if len(counts) > 1:
                    raise SystemExit(f"the answers to '{name}' differ: {counts}")
                turns = [
                    [seconds(run) for run in (*runs, partial(engine.cypher, cypher))]
                    for _ in range(15)
                ]
                times = [statistics.median(turn) for turn in zip(*turns)]
                row(name, *(f"{t * 1e3:.1f}" for t in times), f"{max(times) / min(times):.2f}")

    def cores(self) -> None:
        """The same work on one core and on two, in turns.

        Virtual cores can slow each other down. So each turn also does the work twice at once, in a
        process for each core. Those share only the machine, and their speed-up is about its ceiling.
        """
        cores = Cores()
        folders = [self.work / f"experiment-{at}.triskel" for at in range(len(cores.places))]

        def load(at: int) -> float:
            with pinned(cores.places[at]):
                return self.load(self.data, folders[at])[0]

        clear = partial(prepare, self.data, True, *folders)
        cores.compare("load", load, 11, clear)
        clear()
        cores.compare_queries(self.plain.folder, 101)

    def crowd(self) -> None:
        """Eight clients send point queries for five seconds, alone and beside a heavy query."""
        heavy = "SELECT (COUNT(*) AS ?n) { ?a ?p ?b . ?c ?q ?b FILTER(STR(?a) < STR(?c)) }"

        def client(times: list[float], end: float) -> None:
            engine = self.plain.client()
            while time.perf_counter() < end:
                query = f"SELECT * {{ <{ENTITY}Q{200_000_000 + 7 * len(times)}> ?p ?o }}"
                times.append(seconds(partial(engine.sparql, query)))

        row = table("point queries", "a second", "median ms", "99th percentile ms")
        with self.plain.serving():
            for name in "alone", "beside a heavy query":
                if name != "alone":
                    headers = {"Content-Type": "application/sparql-query"}
                    self.plain.connection.request("POST", "/sparql", heavy, headers)
                times: list[float] = []
                end = time.perf_counter() + 5
                clients = [threading.Thread(target=client, args=(times, end)) for _ in range(8)]
                for thread in clients:
                    thread.start()
                for thread in clients:
                    thread.join()
                cuts = statistics.quantiles(times, n=100)
                row(name, len(times) // 5, f"{cuts[49] * 1e3:.1f}", f"{cuts[98] * 1e3:.1f}")

    def joins(self) -> None:
        """The paper's experiment: the engine's own time under each join strategy."""

        def milliseconds(query: str, join: str) -> float:
            options = ["--profile", "--format=tsv", "--timeout=10", f"--join={join}"]
            command = [Triskel.binary, "query", str(self.plain.folder), query, *options]
            run = subprocess.run(
                command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, check=False
            )
            return sum(map(float, re.findall(rb"(?m), actual \d+, ([\d.]+) ms$", run.stderr)))

        row = table("set", "join", "median ms", "mean ms", "longest ms")
        for group in "multiple", "complex":
            queries = [query for key, query in self.queries.items() if key.startswith(group)]
            for join in "nested-loop", "leapfrog", "auto":
                times = [min(milliseconds(query, join) for _ in range(2)) for query in queries]
                figures = statistics.median(times), statistics.mean(times), max(times)
                row(group, join, *(f"{figure:.1f}" for figure in figures))

    def cramped(self, query_memory: str) -> Triskel:
        """The race's database behind a page buffer of a tenth of its size."""
        engine = Triskel(self.plain.folder, 60)
        buffer = f"--buffer-size={engine.disk_size() // 10}"
        engine.flags = "--read-only", buffer, f"--query-memory={query_memory}"
        return engine

    def buffer(self) -> None:
        """The race with a page buffer of a tenth of the database, and 128 MB for each query."""
        engine = self.cramped("128MB")
        with engine.serving():
            self.compare(engine, self.queries, "with the buffer")
            report_memory(engine)

    def spill(self) -> None:
        """Whole-database queries with that buffer and 32 MB, against the map and ample memory."""
        work = {
            "sort": "SELECT * { ?s ?p ?o } ORDER BY ?o ?p ?s OFFSET 9000000",
            "distinct": "SELECT (COUNT(*) AS ?n) { SELECT DISTINCT ?o ?s { ?s ?p ?o } }",
            "group": "SELECT ?n (COUNT(*) AS ?m) { SELECT (COUNT(DISTINCT ?s) AS ?n) { ?s ?p ?o } "
            "GROUP BY ?o ?p } GROUP BY ?n ORDER BY ?n",
        }
        engine, row = self.cramped("32MB"), table("query", "ample, s", "32 MB, s", "same answer")
        with self.plain.serving(), engine.serving():
            for name, query in work.items():
                answers, times = [], []
                for server in self.plain, engine:
                    start = time.perf_counter()
                    answers.append(server.sparql(query))
                    times.append(f"{time.perf_counter() - start:.1f}")
                row(name, *times, answers[0] == answers[1])
            report_memory(engine)

    def scale(self) -> None:
        """Ten times the data. A query is selective if it has under 1,000 rows at both sizes."""
        large = Triskel(self.work / "experiment.triskel", 60)
        row = table("data", "read from", "median of three loads, s", "least", "most", "MB")
        cases = (
            (self.data, True),
            (self.data, False),
            (self.work / "wikidata-100000000-1.nt", False),
        )

        def load(data: Path, cached: bool) -> tuple[float, int]:
            prepare(data, cached, large.folder)
            return self.load(data, large.folder)

        turns = [[load(*case) for case in cases] for _ in range(3)]
        for (data, cached), loads in zip(cases, zip(*turns)):
            times = sorted(time for time, _ in loads)
            figures = (f"{times[at]:.1f}" for at in (1, 0, 2))
            peak = max(memory for _, memory in loads) // 10**6
            row(data.name, "memory" if cached else "the disk", *figures, peak)
        ratios: dict[str, list[float]] = {}
        with self.plain.serving(), large.serving():
            for key, query in self.queries.items():
                engines = self.plain, large
                if "LIMIT 100000" in query and all(
                    e.sparql(query).count(b"\n") <= 1000 for e in engines
                ):
                    small, big = (seconds(partial(e.sparql, query), 3) for e in engines)
                    ratios.setdefault(key.split("/")[0], []).append(big / small)
        ratios["all"] = [ratio for of_set in ratios.values() for ratio in of_set]
        row = table("set", "selective queries", "time at ten times the data / time before")
        for group, all_ratios in ratios.items():
            row(group, len(all_ratios), f"{statistics.geometric_mean(all_ratios):.2f}")
        Cores().compare_queries(large.folder, 21)
        shutil.rmtree(large.folder)


def report_memory(engine: Triskel) -> None:
    assert engine.process
    metrics, peak = engine.metrics(), peak_memory(engine.process.pid)
    buffer, spilled = metrics["buffer_bytes"], metrics["spilled_bytes_total"]
    print(
        f"\nMB: buffer {buffer / 1e6:.0f}, process at most {peak / 1e6:.0f}, spilled {spilled / 1e6:.0f}"
    )


def has_free_type(query: str) -> bool:
    """Whether a triple pattern has a variable for its predicate."""
    pattern = re.sub(r"<[^>\s]*>", "IRI", query[query.index("{") :])
    return re.search(r"[{.] *[?\w]+ +\?\w+ +[^.}\s]", pattern) is not None


EXPERIMENTS = {
    experiment.__name__: experiment
    for experiment in (
        Lab.delta,
        Lab.qualifiers,
        Lab.languages,
        Lab.cores,
        Lab.crowd,
        Lab.joins,
        Lab.buffer,
        Lab.spill,
        Lab.scale,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path, help="the races' folder")
    parser.add_argument("experiments", nargs="+", choices=EXPERIMENTS)
    parser.add_argument("--queries", type=Path, required=True, help="the folder of query sets")
    parser.add_argument("--every", type=int, default=20, help="run one in this many patterns")
    args = parser.parse_args()
    lab = Lab(args.work.resolve(), args.queries, args.every)
    for name in args.experiments:
        print(f"\n{inspect.getdoc(EXPERIMENTS[name])}")
        EXPERIMENTS[name](lab)


if __name__ == "__main__":
    main()

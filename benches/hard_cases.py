#!/usr/bin/env python3
"""Times queries that a naive plan makes far slower than the job needs, each on a generated graph.

Where a query has a rival that does the same job plainly, or a larger graph, that is timed too. The
figure is the server's processor time, at the best of several runs.
"""

import argparse
import functools
import json
import random
import re
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path

from engines import Triskel

HOPS = "MATCH (a)-[:p]->(b)-[:p]->(c)-[:p]->(d) RETURN count(*)"
SHARED = "SELECT (COUNT(*) AS ?n) { GRAPH ?g { ?s :p ?o . ?x :r ?o } }"
LONGEST = "MATCH p = ({id: 0})-[*]->(b) RETURN max(length(p))"
SUM = "MATCH (v) RETURN sum(reduce(s = 0.0, {}))"


def network(nodes: int, edges: int) -> Iterable[str]:
    pick = random.Random(1)
    yield from (f'n{n} :N id:{n} name:"node {n}" score:{n % 100}' for n in range(nodes))
    for _ in range(edges):
        yield f"n{pick.randrange(nodes)}->n{pick.randrange(nodes)} :{pick.choice('ppqr')}"


def chain(nodes: int) -> Iterable[str]:
    return (f"n{n} id:{n}\nn{n}->n{n + 1} :p" for n in range(nodes))


def vectors() -> Iterable[str]:
    return (f"v{n} e:{[n + at / 2048 for at in range(1536)]}" for n in range(20))


def graphs(count: int) -> Iterable[str]:
    yield "@prefix : <urn:triskel:> ."
    yield from (f":g{n} {{ :s :p :o . :x{n} :r :o }}" for n in range(count))


# Each graph's file and lines, and its queries by their names.
CASES: list[tuple[str, Callable[[], Iterable[str]], dict[str, str]]] = [
    (
        "dense.qm",
        lambda: network(50, 1000),
        {"ends of trails, 1,000 edges": "MATCH ({id: 0})-[*2..]-(b) RETURN DISTINCT b"},
    ),
    (
        "network.qm",
        lambda: network(200_000, 1_000_000),
        {
            "type in WHERE": "MATCH ()-[r]->(b) WHERE type(r) = 'q' RETURN sum(b.score)",
            "type in the pattern": "MATCH ()-[r:q]->(b) RETURN sum(b.score)",
            "cycles among 750,000 edges": "SELECT (COUNT(*) AS ?n) { ?x (:p|:q)+ ?x }",
            "200,000 whole nodes": "MATCH (n:N) RETURN n",
            "200,000 times their properties": "MATCH (n:N) RETURN n.id, n.name, n.score",
            "three hops that differ": HOPS,
            "three hops that may repeat": "SELECT (COUNT(*) AS ?n) { ?a :p ?b . ?b :p ?c . ?c :p ?d }",
        },
    ),
    (
        "vectors.qm",
        vectors,
        {
            "20 vectors by subscript": SUM.format("i IN range(0, 1535) | s + v.e[i]"),
            "20 vectors by element": SUM.format("x IN v.e | s + x"),
        },
    ),
    ("chain.qm", lambda: chain(10_000), {"longest path, chain of 10,000": LONGEST}),
    ("chain.qm", lambda: chain(100_000), {"longest path, chain of 100,000": LONGEST}),
    ("graphs.trig", lambda: graphs(8000), {"join in each of 8,000 graphs": SHARED}),
    ("graphs.trig", lambda: graphs(80_000), {"join in each of 80,000 graphs": SHARED}),
]


def measure(server: Triskel, query: str, runs: int) -> float:
    ask = functools.partial(server.sparql, query)
    if not query.startswith("SELECT"):
        body, kind = json.dumps({"statement": query}), "application/json"
        ask = functools.partial(server.post, "/db/neo4j/query/v2", body, kind, kind)
    results = [server.timed(ask) for _ in range(runs)]
    if any(b'"errors"' in answer or b'"values":[]' in answer for answer, _, _ in results):
        raise SystemExit(f"no rows for {query}")
    return min(processor for _, _, processor in results)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--only", default="", help="a pattern for the queries' names")
    args = parser.parse_args()
    print("| query | processor time |\n|---|---|")
    for file, lines, queries in CASES:
        names = [name for name in queries if re.search(args.only, name)]
        if not names:
            continue
        with tempfile.TemporaryDirectory() as folder:
            server, data = Triskel(Path(folder, "db"), 60), Path(folder, file)
            data.write_text("\n".join(lines()) + "\n")
            server.load(data)
            with server.serving():
                for name in names:
                    seconds = measure(server, queries[name], args.runs)
                    print(f"| {name} | {seconds * 1e3:,.1f} ms |", flush=True)


if __name__ == "__main__":
    main()

#!/usr/bin/env python3
"""Times queries with small answers on one generated graph and on one ten times as large.

A query that an index answers takes about as long on both. The best of several runs counts.
"""

import argparse
import datetime
import functools
import json
import random
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

from engines import Triskel

START = datetime.datetime(2020, 1, 1)
SERIAL = 1 << 62
ITEM = "MATCH (n:Item)"
QUERIES = {
    "top ten": f"{ITEM} RETURN n.name ORDER BY n.price DESC LIMIT 10",
    "top ten with a value": f"{ITEM} WHERE n.price > 0 RETURN n.name ORDER BY n.price DESC LIMIT 10",
    "top ten, SPARQL": "SELECT ?s { ?n a :Item; :name ?s; :price ?p } ORDER BY DESC(?p) LIMIT 10",
    "bottom ten": f"{ITEM} RETURN n.name ORDER BY n.price LIMIT 10",
    "next page by number": f"{ITEM} WHERE n.id > 500 RETURN n.name ORDER BY n.id LIMIT 20",
    "next page by name": f"{ITEM} WHERE n.name > 'item 0005' RETURN n.id ORDER BY n.name LIMIT 20",
    "min and max": f"{ITEM} RETURN min(n.price), max(n.price)",
    "prefix": f"{ITEM} WHERE n.name STARTS WITH 'item 000012' RETURN n.id",
    "OR on one key": f"{ITEM} WHERE n.id = 5 OR n.id = 7 RETURN n.name",
    "OR on two keys": f"{ITEM} WHERE n.id = 5 OR n.name = 'item 0000007' RETURN n.name",
    "64-bit id": f"{ITEM} WHERE n.serial = {SERIAL + 5} RETURN n.name",
    "instants": f"{ITEM} WHERE n.at >= datetime('2020-01-01T00:01:00Z')"
    " AND n.at < datetime('2020-01-01T00:01:10Z') RETURN n.id",
    "bounds from a row": f"UNWIND [5, 500] AS low {ITEM}"
    " WHERE n.id >= low AND n.id < low + 10 RETURN n.name",
    "edges by type": "MATCH ()-[r]->() RETURN type(r), count(*)",
    "type in WHERE": "MATCH ()-[r]->() WHERE type(r) = 'rare' RETURN count(*)",
    "bounded shortest paths": "MATCH p = shortestPath((a:Item {id: 5})-[:next*..3]->(b))"
    " WHERE a <> b RETURN b.id, length(p)",
}


def graph(items: int) -> Iterator[str]:
    pick = random.Random(1)
    for n in range(items):
        at = START + datetime.timedelta(seconds=n, microseconds=pick.randrange(1000) * 1000 + 1)
        yield (
            f'i{n} :Item id:{n} name:"item {n:07}" price:{pick.randrange(10**8) / 4} '
            f'serial:{SERIAL + n} at:dateTime("{at.isoformat()}Z")'
        )
        for kind in "next", "next", "like":
            yield f"i{n}->i{pick.randrange(items)} :{kind}"
    yield from (f"s{n} :Shop id:{n}\ns{n}->i{n} :rare" for n in range(10))


def measure(items: int, names: list[str], runs: int) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        server = Triskel(Path(folder, "db"), 600)
        Path(folder, "graph.qm").write_text("\n".join(graph(items)) + "\n")
        server.load(Path(folder, "graph.qm"))
        kind, times = "application/json", []
        with server.serving():
            for name in names:
                query = QUERIES[name]
                ask = functools.partial(server.sparql, query)
                if not query.startswith("SELECT"):
                    if not server.cypher(query):
                        raise SystemExit(f"{name}: no rows")
                    body = json.dumps({"statement": query})
                    ask = functools.partial(server.post, "/db/neo4j/query/v2", body, kind, kind)
                times.append(min(server.timed(ask)[1] for _ in range(runs)))
        return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--items", type=int, default=100_000, help="of the smaller graph")
    parser.add_argument("--runs", type=int, default=7)
    parser.add_argument("--only", default="", help="a pattern for the queries' names")
    args = parser.parse_args()
    names = [name for name in QUERIES if re.search(args.only, name)]
    small, large = (measure(args.items * scale, names, args.runs) for scale in (1, 10))
    print(f"| query | {args.items:,} items | {10 * args.items:,} | growth |\n|---|---|---|---|")
    for name, before, after in zip(names, small, large, strict=True):
        print(f"| {name} | {before * 1e3:.2f} ms | {after * 1e3:.2f} ms | {after / before:.1f} |")


if __name__ == "__main__":
    main()

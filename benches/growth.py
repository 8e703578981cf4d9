#!/usr/bin/env python3
"""Times queries with small answers on one generated graph and on one ten times as large.

A query that an index answers takes about as long on both. The best of several runs counts.
"""

import argparse
import datetime
import functools
import json
import math
import random
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

from engines import Triskel

START = datetime.datetime(2020, 1, 1)
SERIAL = 1 << 62
ITEM = "MATCH (n:Item)"
WKT = "<http://www.opengis.net/ont/geosparql#wktLiteral>"
GEOF = "http://www.opengis.net/def/function/geosparql/"
HERE = "point({longitude: 0.1, latitude: 0.1})"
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
    "latest ten": f"{ITEM} RETURN n.name ORDER BY n.at DESC LIMIT 10",
    "latest, SPARQL": "SELECT (MAX(?t) AS ?last) { ?n :at ?t }",
    "next page by 64-bit id": f"{ITEM} WHERE n.serial > {SERIAL + 5000}"
    " RETURN n.name ORDER BY n.serial LIMIT 20",
    "bounds from a row": f"UNWIND [5, 500] AS low {ITEM}"
    " WHERE n.id >= low AND n.id < low + 10 RETURN n.name",
    "points within 300 m": f"{ITEM} WHERE point.distance(n.place, {HERE}) < 300 RETURN n.id",
    "points in a box": f"{ITEM} WHERE point.withinBBox(n.place, {HERE},"
    " point({longitude: 0.105, latitude: 0.105})) RETURN n.id",
    "nearest ten points": f"{ITEM} RETURN n.id ORDER BY point.distance(n.place, {HERE}) LIMIT 10",
    "nearest ten points, SPARQL": "SELECT ?n { ?n :place ?p }"
    f" ORDER BY <{GEOF}metricDistance>(?p, 'POINT(0.1 0.1)'^^{WKT}) LIMIT 10",
    "points near each of 100": f"{ITEM}, (m:Item) WHERE n.id < 100"
    " AND point.distance(n.place, m.place) < 300 RETURN count(*)",
    "edges by type": "MATCH ()-[r]->() RETURN type(r), count(*)",
    "type in WHERE": "MATCH ()-[r]->() WHERE type(r) = 'rare' RETURN count(*)",
    "bounded shortest paths": "MATCH p = shortestPath((a:Item {id: 5})-[:next*..3]->(b))"
    " WHERE a <> b RETURN b.id, length(p)",
}


def side(items: int) -> float:
    """The degrees of a square in which so many points are about 100 m apart."""
    return math.sqrt(items) / 1000


def graph(items: int) -> Iterator[str]:
    pick = random.Random(1)
    for n in range(items):
        at = START + datetime.timedelta(seconds=n, microseconds=pick.randrange(1000) * 1000 + 1)
        x, y = (round(pick.random() * side(items), 7) for _ in range(2))
        yield (
            f'i{n} :Item id:{n} name:"item {n:07}" price:{pick.randrange(10**8) / 4} '
            f'serial:{SERIAL + n} at:dateTime("{at.isoformat()}Z") '
            f'place:"POINT({x} {y})"^^{WKT}'
        )
        for kind in "next", "next", "like":
            yield f"i{n}->i{pick.randrange(items)} :{kind}"
    yield from (f"s{n} :Shop id:{n}\ns{n}->i{n} :rare" for n in range(10))


def statements(items: int) -> Iterator[str]:
    """Writes that make a graph of the same shape, with its items in no order."""
    step = 20_000
    for first in range(0, items, step):
        yield (
            f"UNWIND range({first}, {min(first + step, items) - 1}) AS i"
            f" WITH i * 7919 % {items} AS n CREATE (:Item {{id: n,"
            " name: 'item ' + right('000000' + n, 7), price: floor(rand() * 1e8) / 4,"
            f" serial: {SERIAL} + n, at: datetime('{START.isoformat()}Z')"
            " + duration({seconds: n, microseconds: 1}),"
            f" place: point({{longitude: rand() * {side(items)}, latitude: rand() * {side(items)}}})}})"
        )
    for kind in "next", "next", "like":
        for first in range(0, items, step):
            yield (
                f"UNWIND range({first}, {first + step - 1}) AS i"
                f" WITH i, toInteger(rand() * {items}) AS j"
                f" MATCH (a:Item {{id: i}}), (b:Item {{id: j}}) CREATE (a)-[:{kind}]->(b)"
            )
    yield "UNWIND range(0, 9) AS n MATCH (b:Item {id: n}) CREATE (:Shop {id: n})-[:rare]->(b)"


def measure(items: int, names: list[str], runs: int, is_written: bool) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        server = Triskel(Path(folder, "db"), 600)
        Path(folder, "graph.qm").write_text(
            "origin\n" if is_written else "\n".join(graph(items)) + "\n"
        )
        server.load(Path(folder, "graph.qm"))
        kind, times = "application/json", []
        with server.serving():
            for statement in statements(items) if is_written else []:
                server.cypher(statement)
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
    parser.add_argument("--written", action="store_true", help="by transactions, not an import")
    args = parser.parse_args()
    names = [name for name in QUERIES if re.search(args.only, name)]
    small, large = (
        measure(args.items * scale, names, args.runs, args.written) for scale in (1, 10)
    )
    print(f"| query | {args.items:,} items | {10 * args.items:,} | growth |\n|---|---|---|---|")
    for name, before, after in zip(names, small, large, strict=True):
        print(f"| {name} | {before * 1e3:.2f} ms | {after * 1e3:.2f} ms | {after / before:.1f} |")


if __name__ == "__main__":
    main()

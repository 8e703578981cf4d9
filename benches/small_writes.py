#!/usr/bin/env python3
"""Times the writes of an application over Bolt, in batches and singly, with their commits.

The time is the server's processor time for each row, compaction included, so neither the driver nor
the wait for the disk counts. It needs the package `neo4j`.
"""

import argparse
import random
import tempfile
from pathlib import Path
from typing import Any

from engines import Triskel
from neo4j import GraphDatabase, Session

UPSERT = "UNWIND $rows AS row MERGE (n:L {id: row.id}) SET n += row.props"
LINK = "UNWIND $rows AS row MATCH (a:L {id: row.id}), (b:L {id: row.other}) MERGE (a)-[:T]->(b)"
SINGLE = "MERGE (n:L {id: $id}) SET n += $props"
BATCH = 1000


def make_rows(ids: list[int], version: int) -> list[dict[str, Any]]:
    def properties(i: int) -> dict[str, Any]:
        return {"name": f"name {i}", "score": random.randrange(1000), "version": version}

    return [{"id": i, "other": random.choice(ids), "props": properties(i)} for i in ids]


def measure(
    server: Triskel, session: Session, name: str, statement: str, rows: list[dict[str, Any]]
) -> None:
    batches = [{"rows": rows[at : at + BATCH]} for at in range(0, len(rows), BATCH)]

    def run() -> bytes:
        for parameters in batches if "$rows" in statement else rows:
            session.run(statement, parameters).consume()
        return b""

    _, wall, processor = server.timed(run)
    each = 1e6 / len(rows)
    print(f"| {name} | {processor * each:.1f} µs | {wall * each:.1f} µs |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=200_000)
    parser.add_argument("--singles", type=int, default=3000)
    args = parser.parse_args()
    random.seed(1)
    ids = random.sample(range(10 * args.rows), args.rows)
    print("| write | processor time for a row | with the driver and the disk |")
    print("|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        server, empty = Triskel(Path(folder, "db"), 600), Path(folder, "empty.nt")
        empty.touch()
        server.load(empty)
        address = server.add_bolt()
        with server.serving(), GraphDatabase.driver(address) as driver, driver.session() as session:
            measure(server, session, "MERGE and SET, new nodes", UPSERT, make_rows(ids, 1))
            measure(server, session, "MERGE and SET, existing nodes", UPSERT, make_rows(ids, 2))
            measure(server, session, "MERGE of relationships", LINK, make_rows(ids, 2))
            singles = make_rows(ids[: args.singles], 3)
            measure(server, session, "MERGE and SET, one row a statement", SINGLE, singles)
            if server.cypher("MATCH (n:L) WHERE n.version > 1 RETURN count(*)") != [[args.rows]]:
                raise SystemExit("the nodes are not as they were written")


if __name__ == "__main__":
    main()

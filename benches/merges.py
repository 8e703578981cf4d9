#!/usr/bin/env python3
"""Times MERGE against the same CREATE, for a list of rows in one statement.

Each statement runs in a transaction that is rolled back, so every run starts from the
same database, and the disk plays no part. The two take turns, and the best run counts.
"""

import argparse
import json
import random
import tempfile
from pathlib import Path

from engines import Triskel

NODE = "UNWIND $rows AS r {} (n:L {{id: r.id}})"
LINK = "UNWIND $rows AS r MATCH (a:P {{p: r.id % 997}}), (b:P {{p: r.id / 997}}) {} (a)-[:T]->(b)"
SETS = " ON CREATE SET n.first = r.id ON MATCH SET n.last = r.id"
STATEMENTS = {
    "node": (NODE.format("CREATE"), NODE.format("MERGE")),
    "node with SET": (NODE.format("CREATE") + " SET n.first = r.id", NODE.format("MERGE") + SETS),
    "relationship": (LINK.format("CREATE"), LINK.format("MERGE")),
}
UNIQUE = "CREATE CONSTRAINT FOR (n:L) REQUIRE n.id IS UNIQUE"


def run(server: Triskel, statement: str, ids: list[int]) -> tuple[float, float]:
    """The seconds of wall time and of processor time."""
    body = json.dumps({"statement": statement, "parameters": {"rows": [{"id": i} for i in ids]}})
    kind = "application/json"
    answer, *times = server.timed(lambda: server.post("/db/neo4j/query/v2/tx", body, kind, kind))
    path = f"/db/neo4j/query/v2/tx/{json.loads(answer)['transaction']['id']}"
    server.connection.request("DELETE", path)
    server.connection.getresponse().read()
    return times[0], times[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=50_000)
    parser.add_argument("--nodes", type=int, default=500_000, help="of the large database")
    parser.add_argument("--runs", type=int, default=5)
    args = parser.parse_args()
    random.seed(1)
    new = random.sample(range(args.nodes, args.nodes + args.rows), args.rows)
    keys = {"new": new, "repeated": random.choices(new[: args.rows // 10], k=args.rows)}
    print("| database | statement | keys | CREATE | MERGE | ratio | of processor time |")
    print("|---|---|---|---|---|---|---|")
    for nodes in 0, args.nodes:
        lines = [f"p{i} :P p:{i}" for i in range(max(997, (args.nodes + args.rows) // 997 + 1))]
        lines += [f"n{i} :L id:{i}\np{i % 997}->p{i // 997} :T" for i in range(nodes)]
        keys |= {"existing": random.sample(range(nodes), args.rows)} if nodes else {}
        with tempfile.TemporaryDirectory() as folder:
            server = Triskel(Path(folder, "db"), 600)
            Path(folder, "graph.qm").write_text("\n".join(lines) + "\n")
            server.load(Path(folder, "graph.qm"))
            with server.serving():
                for constraint in "", ", unique":
                    if constraint:
                        server.cypher(UNIQUE)
                    for name, (create, merge) in STATEMENTS.items():
                        for kind, ids in keys.items():
                            # Under the constraint, CREATE can take only new keys.
                            pair = (create, new if constraint else ids), (merge, ids)
                            turns = [[run(server, *one) for one in pair] for _ in range(args.runs)]
                            made, merged = ([*map(min, zip(*side))] for side in zip(*turns))
                            print(
                                f"| {nodes:,} nodes{constraint} | {name} | {kind} "
                                f"| {made[0] * 1e3:.0f} ms | {merged[0] * 1e3:.0f} ms "
                                f"| {merged[0] / made[0]:.2f} | {merged[1] / made[1]:.2f} |",
                                flush=True,
                            )


if __name__ == "__main__":
    main()

#!/usr/bin/env python3
"""Times commits that each set one property, in this build of Triskel and in another.

Each build imports the same graph. A disk's speed drifts, so they take turns by the hundred commits.
"""

import argparse
import functools
import json
import random
import statistics
import tempfile
from contextlib import ExitStack
from pathlib import Path

from engines import Triskel
from growth import graph

BLOCK = 100
STATEMENT = "MATCH (n:Item {id: $id}) SET n.price = $price RETURN n.id"


def commit(server: Triskel, item: int, price: float) -> tuple[float, float]:
    """The seconds of wall time and of processor time."""
    body = json.dumps({"statement": STATEMENT, "parameters": {"id": item, "price": price}})
    kind = "application/json"
    answer, *times = server.timed(
        functools.partial(server.post, "/db/neo4j/query/v2", body, kind, kind)
    )
    if json.loads(answer)["data"]["values"] != [[item]]:
        raise SystemExit(f"{server.binary} did not update item {item}: {answer!r}")
    return times[0], times[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", help="the other build's binary")
    parser.add_argument("--items", type=int, default=100_000)
    parser.add_argument("--blocks", type=int, default=50, help="hundreds of commits")
    parser.add_argument("--folder", type=Path, default=Path("."), help="the disk")
    args = parser.parse_args()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=args.folder)))
        (folder / "graph.qm").write_text("\n".join(graph(args.items)) + "\n")
        servers = {name: Triskel(folder / name, 60) for name in ("this", "other")}
        servers["other"].binary = args.other
        for server in servers.values():
            server.load(folder / "graph.qm")
            stack.enter_context(server.serving())
        times: dict[str, list[tuple[float, float]]] = {name: [] for name in servers}
        pick = random.Random(1)
        for _ in range(args.blocks):
            changes = [(pick.randrange(args.items), pick.random()) for _ in range(BLOCK)]
            for name, server in servers.items():
                times[name] += [commit(server, *change) for change in changes]
    print("| build | median µs | mean µs | mean processor µs |\n|---|---|---|---|")
    for name, runs in times.items():
        wall, used = zip(*runs)
        figures = statistics.median(wall), statistics.mean(wall), statistics.mean(used)
        print(f"| {name} | {' | '.join(f'{seconds * 1e6:.0f}' for seconds in figures)} |")


if __name__ == "__main__":
    main()

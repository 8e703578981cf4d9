#!/usr/bin/env python3
"""Times transactions that run side by side, and a queue that runs for long, over Bolt on loopback.

In the first part each client updates a node of its own, and keeps each transaction open for 50 ms.
In the second, clients create a message with a unique body of 1 kB, and read and delete their oldest.
The queue's length stays the same, so the server's memory, its files and the latency should too.
"""

import argparse
import os
import statistics
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

import neo4j
from engines import Triskel

OPEN_FOR = 0.05
QUEUE_CLIENTS, BACKLOG, PERIODS = 4, 250, 10
INCREMENT = "MATCH (a:Account {id: $id}) SET a.n = a.n + 1"
ENQUEUE = "CREATE (:Message {id: $id, body: $body})"
DEQUEUE = "MATCH (m:Message {id: $id}) WITH m, m.body AS body DELETE m RETURN body"


@contextmanager
def serving(work: Path) -> Iterator[tuple[Triskel, neo4j.Driver]]:
    with tempfile.TemporaryDirectory(dir=work) as folder:
        server = Triskel(Path(folder) / "db", 60)
        address = server.add_bolt()
        with server.serving(), neo4j.GraphDatabase.driver(address) as driver:
            yield server, driver


def update_own_node(driver: neo4j.Driver, number: int, end: float) -> tuple[int, int]:
    """A client's commits and conflicts."""
    commits = conflicts = 0
    with driver.session() as session:
        while time.monotonic() < end:
            try:
                with session.begin_transaction() as transaction:
                    transaction.run(INCREMENT, id=number).consume()
                    time.sleep(OPEN_FOR)
                commits += 1
            except neo4j.exceptions.TransientError:
                conflicts += 1
    return commits, conflicts


def side_by_side(work: Path, clients: int, seconds: float) -> tuple[float, int]:
    """The commits in a second, and all conflicts."""
    with serving(work) as (server, driver), ThreadPoolExecutor(clients) as pool:
        server.cypher("UNWIND range(0, 999) AS id CREATE (:Account {id: id, n: 0})")
        start = time.monotonic()
        counts = list(
            pool.map(lambda n: update_own_node(driver, n, start + seconds), range(clients))
        )
        taken = time.monotonic() - start
        commits, conflicts = map(sum, zip(*counts, strict=True))
        if server.cypher("MATCH (a:Account) RETURN sum(a.n)") != [[commits]]:
            raise SystemExit("the accounts do not hold what was committed")
        # Those that the server has hidden count too.
        conflicts += int(server.metrics()["retries_total"])
    return commits / taken, conflicts


def use_queue(driver: neo4j.Driver, number: int, end: float, times: list[float]) -> None:
    """Adds the time of each message's two transactions to `times`."""
    bodies: dict[int, str] = {}
    with driver.session() as session:
        while time.monotonic() < end:
            newest = next(reversed(bodies), number) + QUEUE_CLIENTS
            bodies[newest], start = os.urandom(500).hex(), time.perf_counter()
            session.run(ENQUEUE, id=newest, body=bodies[newest]).consume()
            if len(bodies) > BACKLOG:
                oldest = next(iter(bodies))
                if session.run(DEQUEUE, id=oldest).value() != [bodies.pop(oldest)]:
                    raise SystemExit(f"the message {oldest} did not come back")
                times.append(time.perf_counter() - start)


def watch(server: Triskel, end: float) -> tuple[list[float], list[float]]:
    """Samples of the server's own memory and of its files, in MB."""
    memory, disk = [], []
    while time.monotonic() < end:
        memory.append(server.metrics()["process_memory_bytes"] / 1e6)
        # Compaction may remove a file that has just been listed.
        with suppress(FileNotFoundError):
            disk.append(server.disk_size() / 1e6)
        time.sleep(0.2)
    return memory, disk


def queue(work: Path, seconds: float) -> None:
    timing = "median ms | 99% ms | processor ms a message"
    print(f"| until, s | messages | {timing} | memory, median and most MB | disk, the same |")
    print("|---" * 7 + "|")
    with serving(work) as (server, driver), ThreadPoolExecutor(QUEUE_CLIENTS) as pool:
        start = time.monotonic()
        times: list[float] = []
        clients = [
            pool.submit(use_queue, driver, number, start + seconds, times)
            for number in range(QUEUE_CLIENTS)
        ]
        for period in range(1, PERIODS + 1):
            first, until = len(times), seconds * period / PERIODS
            used = server.processor_time()
            sizes = watch(server, start + until)
            used = server.processor_time() - used
            if (own := sorted(times[first:])) and all(sizes):
                latency = [f"{own[int(len(own) * share)] * 1e3:.1f}" for share in (0.5, 0.99)]
                usage = [f"{statistics.median(one):.0f}, {max(one):.0f}" for one in sizes]
                cells = [
                    f"{until:.0f}",
                    f"{len(own):,}",
                    *latency,
                    f"{used / len(own) * 1e3:.2f}",
                    *usage,
                ]
                print("|", " | ".join(cells), "|", flush=True)
        for client in clients:
            client.result()
        print(f"statements run again after a conflict: {server.metrics()['retries_total']:.0f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path, help="a folder on the disk to use")
    parser.add_argument("--clients", type=int, default=16)
    parser.add_argument("--seconds", type=float, default=10, help="for each number of clients")
    parser.add_argument("--queue-minutes", type=float, default=10, help="0 leaves the queue out")
    args = parser.parse_args()
    alone, _ = side_by_side(args.work, 1, args.seconds)
    together, conflicts = side_by_side(args.work, args.clients, args.seconds)
    print(f"1 client: {alone:.1f} commits a second")
    print(f"{args.clients} clients: {together:.1f}, or {together / alone:.1f} times as many")
    if conflicts:
        raise SystemExit(f"{conflicts} transactions on separate nodes conflicted")
    print("no conflict")
    if args.queue_minutes:
        queue(args.work, args.queue_minutes * 60)


if __name__ == "__main__":
    main()

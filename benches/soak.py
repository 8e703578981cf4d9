#!/usr/bin/env python3
"""Many clients read and write one server on loopback, over HTTP and Bolt, while it compacts.

Writers move money between accounts, count their commits in the same transactions, and replace
batches of triples. Readers check that no snapshot shows half of any of that. At the end the server
is killed, and the counts in the database must be those that the writers were told of.
"""

import argparse
import random
import statistics
import subprocess
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

import neo4j
from engines import Triskel

ACCOUNTS, BALANCE, BATCH, TOTALS = 200, 1000, 50, 8
TAKE = "MATCH (a:Account {id: %d}) SET a.balance = a.balance - %d"
COUNT = "MATCH (c:Client {id: %d}), (t:Total {id: %d}) SET c.commits = c.commits + 1, t.n = t.n + 1"


class Client:
    def __init__(self, number: int, server: Triskel, driver: neo4j.Driver) -> None:
        self.number, self.http, self.driver = number, server.client(), driver
        self.random = random.Random(number)
        self.commits = self.version = 0
        self.done: Counter[str] = Counter()
        self.faults: list[str] = []

    def transfer(self) -> list[str]:
        source, target = self.random.sample(range(ACCOUNTS), 2)
        amount = self.random.randrange(1, 50)
        count = COUNT % (self.number, self.random.randrange(TOTALS))
        return [TAKE % (source, amount), TAKE % (target, -amount), count]

    def expect(self, what: str, found: object, wanted: object) -> None:
        if found != wanted:
            self.faults.append(f"{what}: {found!r}, and not {wanted!r}")

    def write_over_http(self) -> None:
        self.http.cypher(" WITH count(*) AS done ".join(self.transfer()))
        self.commits += 1

    def write_over_bolt(self) -> None:
        """A driver's own retry would first sleep for a second."""
        try:
            with self.driver.session() as session, session.begin_transaction() as transaction:
                for text in self.transfer():
                    transaction.run(text).consume()
        except neo4j.exceptions.TransientError as error:
            self.expect("the error", error.code, "Neo.TransientError.Transaction.Outdated")
            self.done["conflicts_over_bolt"] += 1
        else:
            self.commits += 1

    def replace_a_batch(self) -> None:
        owner, version = f":batch{self.number}", self.version + 1
        triples = " ".join(f"{owner} :holds {version * BATCH + n} ." for n in range(BATCH))
        update = f"DELETE WHERE {{ {owner} :holds ?n }} ; INSERT DATA {{ {triples} }}"
        self.http.post("/sparql", update, "application/sparql-update", "*/*")
        self.version = version

    def read_over_http(self) -> None:
        total = self.http.dgql("MATCH (?a :Account) RETURN SUM(?a.balance)").split()[-1]
        self.expect("the money", int(total), ACCOUNTS * BALANCE)
        torn = self.http.sparql(
            "SELECT ?b { ?b :holds ?n } GROUP BY ?b "
            f"HAVING (COUNT(*) != {BATCH} || MAX(?n) - MIN(?n) != {BATCH - 1})"
        )
        self.expect("torn batches", torn.split()[1:], [])

    def read_over_bolt(self) -> None:
        """Three statements of one transaction must see the same moment."""
        queries = (
            "MATCH (c:Client) RETURN sum(c.commits)",
            "MATCH (a:Account) RETURN sum(a.balance)",
            "MATCH (t:Total) RETURN sum(t.n)",
        )
        with self.driver.session() as session:
            commits, money, total = session.execute_read(
                lambda tx: [tx.run(query).value()[0] for query in queries]
            )
        self.expect("the money and the commits", (money, commits), (ACCOUNTS * BALANCE, total))

    def run(self, end: float) -> None:
        over_http = self.write_over_http, self.replace_a_batch, self.read_over_http
        over_bolt = self.write_over_bolt, self.read_over_bolt
        actions: tuple[Callable[[], None], ...] = over_bolt if self.number % 2 else over_http
        while time.monotonic() < end and not self.faults:
            action = self.random.choice(actions)
            try:
                action()
            except Exception as error:  # noqa: BLE001 - whatever it is, the soak has failed
                self.faults.append(f"{action.__name__}: {error!r}")
            self.done[action.__name__] += 1


def watch(server: Triskel, end: float) -> list[dict[str, float]]:
    samples = []
    while time.monotonic() < end:
        samples.append(server.metrics())
        time.sleep(0.5)
    return samples


def report(clients: list[Client], samples: list[dict[str, float]]) -> None:
    for action, count in sum((client.done for client in clients), Counter()).items():
        print(f"{action.replace('_', ' ')}: {count:,}")
    logged = [sample["logged_rows"] for sample in samples]
    print("compactions:", sum(after < before for before, after in pairwise(logged)))
    outcomes = {name: n for name, n in samples[-1].items() if name.startswith("queries_total")}
    print("queries by outcome:", outcomes)
    memory, step = [sample["process_memory_bytes"] / 1e6 for sample in samples], len(samples) // 5
    fifths = [memory[at * step : (at + 1) * step] for at in range(5)]
    print("own memory in each fifth, median MB:", [round(statistics.median(f)) for f in fifths])
    print("own memory in each fifth, most MB:", [round(max(fifth)) for fifth in fifths])


def check_survivors(server: Triskel, clients: list[Client]) -> None:
    with server.serving():
        stored = server.cypher("MATCH (c:Client) RETURN c.commits ORDER BY c.id")
        for client, [commits] in zip(clients, stored, strict=True):
            client.expect("its commits after a restart", commits, client.commits)
            rows = server.sparql(f"SELECT (MIN(?n) AS ?m) {{ :batch{client.number} :holds ?n }}")
            first = int((rows.split()[1:] or [b"0"])[0])
            client.expect("its batch after a restart", first, client.version * BATCH)
    subprocess.run([Triskel.binary, "check", server.folder], check=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path, help="a folder on the disk to use")
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--clients", type=int, default=32)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=args.work) as folder:
        server = Triskel(Path(folder) / "db", 60)
        address = server.add_bolt()
        with server.serving(), neo4j.GraphDatabase.driver(address) as driver:
            server.cypher(
                f"FOREACH (n IN range(0, {ACCOUNTS - 1}) | CREATE (:Account {{id: n, balance: {BALANCE}}})) "
                f"FOREACH (n IN range(0, {args.clients - 1}) | CREATE (:Client {{id: n, commits: 0}})) "
                f"FOREACH (n IN range(0, {TOTALS - 1}) | CREATE (:Total {{id: n, n: 0}}))"
            )
            clients = [Client(number, server, driver) for number in range(args.clients)]
            end = time.monotonic() + args.seconds
            threads = [threading.Thread(target=client.run, args=(end,)) for client in clients]
            for thread in threads:
                thread.start()
            samples = watch(server, end)
            for thread in threads:
                thread.join()
        report(clients, samples)
        check_survivors(server, clients)
    faults = [fault for client in clients for fault in client.faults]
    if faults:
        raise SystemExit("\n".join(faults))
    print("no error, no lost write and no broken snapshot")


if __name__ == "__main__":
    main()

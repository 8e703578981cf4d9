#!/usr/bin/env python3
"""Measures the time and the peak memory of very large writes, each one statement.

Every statement gets a server of its own, so that the peak is that statement's, with its commit.
The system counts the pages of mapped files as resident, though it can drop them at any time, so the
table also gives the peak without those, which is sampled.
"""

import argparse
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path

from engines import Triskel, peak_memory

CREATE = "UNWIND range(1, {}) AS i CREATE (:N {{id: i, name: 'n' + i}})"
REPLACE = "WITH <urn:b> DELETE { ?s <urn:p0> ?o } INSERT { ?s <urn:q> ?o } WHERE { ?s <urn:p0> ?o }"
PREDICATES = 5


def unmapped_memory(pid: int) -> int:
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.split("RssAnon:")[1].split()[0]) * 1024


def measure(server: Triskel, name: str, write: Callable[[], object]) -> None:
    """Starts the server, makes a write, and prints its line of the table."""
    server.start()
    assert server.process
    pid, done, samples = server.process.pid, threading.Event(), [0]

    def sample() -> None:
        while not done.wait(0.02):
            samples.append(unmapped_memory(pid))

    sampler = threading.Thread(target=sample)
    sampler.start()
    try:
        _, seconds, processor = server.timed(lambda: str(write()).encode())
        print(
            f"| {name} | {seconds:.0f} s | {processor:.0f} s | {peak_memory(pid) / 1e6:.0f} MB "
            f"| {max(samples) / 1e6:.0f} MB |",
            flush=True,
        )
    finally:
        done.set()
        sampler.join()
        server.stop()


def expect(server: Triskel, query: str, count: int) -> None:
    with server.serving():
        is_sparql = query.startswith("SELECT")
        found = int(server.sparql(query).split()[1]) if is_sparql else server.cypher(query)[0][0]
    if found != count:
        raise SystemExit(f"{query} gives {found}, and not {count}")


def write_nodes(server: Triskel, nodes: int) -> None:
    def step(name: str, statement: str, check: str, count: int) -> None:
        measure(server, f"{name} {nodes:,} nodes", lambda: server.cypher(statement))
        expect(server, check + " RETURN count(*)", count)

    step("CREATE", CREATE.format(nodes), "MATCH (n:N) WHERE n.name STARTS WITH 'n'", nodes)
    step("SET on", "MATCH (n:N) SET n.twice = 2 * n.id", "MATCH (n) WHERE n.twice > 0", nodes)
    step("DETACH DELETE", "MATCH (n:N) DETACH DELETE n", "MATCH (n)", 0)


def write_triples(server: Triskel, triples: int) -> None:
    def step(name: str, update: str, pattern: str, count: int) -> None:
        kind = "application/sparql-update"
        measure(server, name, lambda: server.post("/sparql", update, kind, "*/*"))
        expect(server, f"SELECT (COUNT(*) AS ?n) {{ GRAPH {pattern} }}", count)

    part = len(range(0, triples, PREDICATES))
    step(f"COPY {triples:,} triples", "COPY <urn:a> TO <urn:b>", "<urn:b> { ?s ?p ?o }", triples)
    step(f"DELETE and INSERT {part:,} triples", REPLACE, "<urn:b> { ?s <urn:q> ?o }", part)
    step(f"DROP {triples:,} triples", "DROP GRAPH <urn:a>", "<urn:a> { ?s ?p ?o }", 0)


def write_edges(server: Triskel, edges: int) -> None:
    def step(name: str, statement: str, pattern: str, count: int) -> None:
        measure(server, f"DGQL: {name}", lambda: server.dgql(statement))
        expect(server, f"MATCH {pattern} RETURN count(*)", count)

    cite = "MATCH (?a)-[?e]->(?b) INSERT (?e)-[source]->(?s :Source {year: 2000})"
    step(f"INSERT a node and an edge on each of {edges:,} edges", cite, "(:Source)", edges)
    step("SET on those nodes", "MATCH (?s :Source) SET ?s.seen = 1", "({seen: 1})", edges)
    step("DETACH DELETE them", "MATCH (?s :Source) DETACH DELETE ?s", "(:Source)", 0)
    step("DELETE the edges", "MATCH (?a)-[?e]->(?b) DELETE ?e", "()-->()", 0)


def loaded(folder: str, triples: int, timeout: int, graph: str = "") -> Triskel:
    """A database with so many triples in one graph."""
    server, data = Triskel(Path(folder, "db"), timeout), Path(folder, "graph.nq")
    with data.open("w") as file:
        file.write("<urn:s> <urn:p> <urn:o> <urn:other> .\n" if graph else "")
        for i in range(triples):
            subject, predicate = divmod(i, PREDICATES)
            target = i * 7919 % (triples // PREDICATES + 1)
            file.write(f"<urn:n{subject}> <urn:p{predicate}> <urn:n{target}> {graph} .\n")
    server.load(data)
    data.unlink()
    return server


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, default=10_000_000, help="0 leaves Cypher out")
    parser.add_argument("--triples", type=int, default=50_000_000, help="0 leaves SPARQL out")
    parser.add_argument("--edges", type=int, default=2_000_000, help="0 leaves DGQL out")
    parser.add_argument("--timeout", type=int, default=7200, help="seconds for one statement")
    args = parser.parse_args()
    print("| write | time | processor time | peak memory | without mapped files |")
    print("|---|---|---|---|---|")
    if args.nodes:
        with tempfile.TemporaryDirectory() as folder:
            write_nodes(loaded(folder, 0, args.timeout), args.nodes)
    if args.triples:
        with tempfile.TemporaryDirectory() as folder:
            write_triples(loaded(folder, args.triples, args.timeout, "<urn:a>"), args.triples)
    if args.edges:
        with tempfile.TemporaryDirectory() as folder:
            write_edges(loaded(folder, args.edges, args.timeout), args.edges)


if __name__ == "__main__":
    main()

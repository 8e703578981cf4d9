#!/usr/bin/env python3
"""Measures a server with many databases: opening them, their memory while idle, and a noisy neighbour.

Each database has 1,000 people who know each other. In the last part, clients run a query that takes all
cores in one database, while another looks up one person after another in a second.
"""

import argparse
import json
import shutil
import statistics
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from engines import Triskel

PEOPLE = 1000
FILL = f"""UNWIND range(0, {PEOPLE - 1}) AS id CREATE (:Person {{id: id, name: 'person ' + id}});
MATCH (a:Person), (b:Person) WHERE (a.id * 31 + b.id * 17) % 50 = 0 CREATE (a)-[:KNOWS]->(b)"""
POINT = "MATCH (p:Person {id: $id}) RETURN p.name"
HEAVY = "MATCH (a)-->(b)-->(c)-->(d) RETURN sum(a.id * b.id % (c.id + d.id + 1))"


def ask(client: Triskel, database: str, text: str, **parameters: int) -> list[list[object]]:
    body = json.dumps({"statement": text, "parameters": parameters})
    reply = client.post(f"/db/{database}/query/v2", body, "application/json", "application/json")
    return list(json.loads(reply)["data"]["values"])


def look_up(client: Triskel, database: str, number: int) -> float:
    start = time.perf_counter()
    if ask(client, database, POINT, id=number % PEOPLE) != [[f"person {number % PEOPLE}"]]:
        raise SystemExit(f"{database} gave a wrong answer")
    return time.perf_counter() - start


def resident(server: Triskel) -> int:
    """The server's bytes in memory, mapped files included."""
    assert server.process
    status = Path(f"/proc/{server.process.pid}/status").read_text()
    return int(status.split("VmRSS:")[1].split()[0]) * 1024


def many(server: Triskel, count: int) -> None:
    start = time.perf_counter()
    with server.serving():
        ready = time.perf_counter() - start
        look_up(server, "d0", 0)
        before = resident(server)
        opening = sum(look_up(server, f"d{number}", number) for number in range(1, count))
        used = server.processor_time()
        time.sleep(3)
        each, idle = (resident(server) - before) / (count - 1), server.processor_time() - used
    print(f"{count} databases: listening after {ready:.2f} s, a look-up in each {opening:.2f} s")
    print(f"idle: {each / 1e6:.2f} MB each, and {idle / 3:.1%} of a core for all")


def keep_busy(client: Triskel, end: float) -> None:
    while time.monotonic() < end:
        ask(client, "d0", HEAVY)


def neighbours(server: Triskel, seconds: float) -> None:
    print("| heavy queries at a time | look-ups a second | median ms | 99% ms | slowest ms |")
    print("|---" * 5 + "|")
    with server.serving(), ThreadPoolExecutor(8) as pool:
        for heavy in [0, 1, 4]:
            end, times = time.monotonic() + seconds, list[float]()
            busy = [pool.submit(keep_busy, server.client(), end) for _ in range(heavy)]
            while time.monotonic() < end:
                times.append(look_up(server, "d1", len(times)) * 1e3)
            for client in busy:
                client.result()
            figures = [statistics.median(times), statistics.quantiles(times, n=100)[98], max(times)]
            cells = " | ".join(f"{figure:.2f}" for figure in figures)
            print(f"| {heavy} | {len(times) / seconds:.0f} | {cells} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path, help="a folder for the databases")
    parser.add_argument("--count", type=int, default=200, help="how many databases")
    parser.add_argument("--seconds", type=float, default=10, help="the time for each row")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=arguments.work) as name:
        folder, model = Path(name), f"{name}/model"
        for command in [["import", model], ["query", model, FILL], ["compact", model]]:
            subprocess.run([Triskel.binary, *command], check=True, capture_output=True)
        for number in range(arguments.count):
            shutil.copytree(model, folder / "all" / f"d{number}")
        server = Triskel(folder / "db", 600)
        server.flags += ("--databases", str(folder / "all"))
        many(server, arguments.count)
        neighbours(server, arguments.seconds)


if __name__ == "__main__":
    main()

#!/usr/bin/env python3
"""Times the same questions in Cypher, SPARQL and DGQL, on one generated graph.

A question is four lines of questions.txt: its name and its three queries. The answers
must be equal. The languages take turns, and the best run of each counts.
"""

import argparse
import csv
import datetime
import functools
import json
import random
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

from engines import Triskel

# Where each language's queries go, with the types of the request and of the answer.
ROUTES = (
    ("/db/neo4j/query/v2", "application/json", "application/json"),
    ("/sparql", "application/sparql-query", "text/csv"),
    ("/dgql", "text/plain", "text/csv"),
)


def graph(people: int) -> Iterator[str]:
    pick = random.Random(1)
    for p in range(people):
        email = f'email:"p{p}@example.org"' if pick.random() < 0.7 else ""
        city, age, score = pick.randrange(200), pick.randrange(100), pick.randrange(1000) / 4
        yield (
            f'p{p} :Person number:{p} name:"Name {p}" city:"City {city}" '
            f"age:{age} score:{score} {email}"
        )
        friends = {int(people * pick.random() ** 2) for _ in range(4)} - {p}
        yield from (f"p{p}->p{friend} :knows" for friend in friends)
        day = datetime.date(2020, 1, 1) + datetime.timedelta(pick.randrange(1000))
        buyer, total = pick.randrange(people), pick.randrange(500)
        yield f'o{p} :Order buyer:{buyer} total:{total} day:date("{day}")'
    for s in range(people // 100):
        yield f's{s} :Shop name:"Shop {s}" town:"City {pick.randrange(400)}"'
        yield f"p{pick.randrange(people)}->s{s} :owns"


def rows(answer: bytes) -> tuple[str, ...]:
    """An answer in either format, in an order and a spelling that equal answers share."""
    if answer.startswith(b"{"):
        table = json.loads(answer)["data"]["values"]
    else:
        table = list(csv.reader(answer.decode().splitlines()))[1:]
    cells = ([re.sub(r'^date\("|"\)$|\.0$', "", str(cell)) for cell in row] for row in table)
    return tuple(sorted(map(str, cells)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, default=200_000)
    parser.add_argument("--runs", type=int, default=9)
    parser.add_argument("--questions", type=Path, default=Path(__file__).parent / "questions.txt")
    parser.add_argument("--only", default="", help="a pattern for the questions' names")
    args = parser.parse_args()
    questions = [text.splitlines() for text in args.questions.read_text().split("\n\n")]
    print("| question | Cypher | SPARQL | DGQL | slowest / fastest | of processor time |")
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        server = Triskel(Path(folder, "db"), 600)
        Path(folder, "graph.qm").write_text("\n".join(graph(args.people)) + "\n")
        server.load(Path(folder, "graph.qm"))
        with server.serving():
            for name, cypher, *others in (q for q in questions if re.search(args.only, q[0])):
                bodies = zip(ROUTES, (json.dumps({"statement": cypher}), *others), strict=True)
                asks = [functools.partial(server.post, to, body, *t) for (to, *t), body in bodies]
                turns = [[server.timed(ask) for ask in asks] for _ in range(args.runs)]
                answers = {rows(run[0]) for run in turns[0]}
                if len(answers) > 1 or not any(answers):
                    raise SystemExit(f"{name}: the answers are {[one[:3] for one in answers]}")
                wall, used = ([min(run[at] for run in own) for own in zip(*turns)] for at in (1, 2))
                times = " | ".join(f"{seconds * 1e3:.2f} ms" for seconds in wall)
                ratios = " | ".join(f"{max(own) / min(own):.2f}" for own in (wall, used))
                print(f"| {name} | {times} | {ratios} |", flush=True)


if __name__ == "__main__":
    main()

#!/usr/bin/env python3
"""Compares Triskel's answers with Oxigraph's on random datasets and random SPARQL.

A query whose answers differ is shrunk, and must then be one of the EXPLAINED kinds.
Needs `pip install pyoxigraph==0.5.13`.
"""

import argparse
import http.client
import random
import re
import socket
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import pyoxigraph as ox

PROLOGUE = "PREFIX : <urn:x:> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#> "
NODES = [":a", ":b", ":c", ":d"]
TYPES = [":p", ":p", ":q", ":r"]
# Oxigraph stores numbers and dates by value, so these are all in canonical form and all differ.
VALUES = ["0", "1", "2", "-3", "2.5", '"a"', '"ab"', '"b"@en', "true", '"2020-01-31"^^xsd:date']
VARIABLES = ["?a", "?a", "?b", "?b", "?c", "?v"]
UNARY = ["STR", "LANG", "DATATYPE", "isIRI", "isNumeric", "STRLEN", "UCASE", "ABS", "CEIL", "ROUND"]
UNARY += ["YEAR", "MD5", "ENCODE_FOR_URI", "xsd:integer", "xsd:boolean", "xsd:string", "!", "-"]
BINARY = ["CONCAT", "CONTAINS", "STRBEFORE", "STRAFTER", "COALESCE", "sameTerm", "STRENDS"]

# A pattern in a shrunk query, and why Oxigraph's answer is then not the standard's.
EXPLAINED: list[tuple[str, str]] = [
    (r"GRAPH \?g .*SELECT", "Oxigraph runs a subquery over all graphs, and not over each in turn"),
    (r"EXISTS .*MINUS", "Oxigraph's MINUS counts the variables that EXISTS substitutes as shared"),
    (r"GRAPH \?g .*EXISTS", "Oxigraph lets EXISTS see variables from outside its group"),
    (
        r":[ab] \([^.]* [*?] \)|[*?] \)[^.]* :[ab] \.",
        "Oxigraph has no path of length zero from a constant that the graph lacks",
    ),
]

# A piece of a query: text, or a list whose first item says which pieces can replace it.
Tree = str | list["Tree"]
Answer = Counter[str] | str


class Generator:
    """Random queries, as trees that can be shrunk."""

    def __init__(self, seed: int) -> None:
        self.dice = random.Random(seed)
        self.made = 0

    def pick(self, *choices: Callable[[], Tree]) -> Tree:
        return self.dice.choice(choices)()

    def dataset(self) -> str:
        pick = self.dice.choice
        triples = [f"{pick(NODES)} {pick(TYPES)} {pick(NODES)}" for _ in range(14)]
        triples += [f"{pick(NODES)} :k {pick(VALUES)}" for _ in range(10)]
        return "\n".join(
            pick(["{} .", "{} .", "GRAPH :g {{ {} }}", "GRAPH :h {{ {} }}"]).format(t)
            for t in triples
        )

    def variable(self) -> str:
        if self.made and self.dice.random() < 0.25:
            return f"?z{self.dice.randint(1, self.made)}"
        return self.dice.choice(VARIABLES)

    def fresh(self) -> str:
        self.made += 1
        return f"?z{self.made}"

    def path(self, depth: int, repeated: bool = False) -> Tree:
        """Oxigraph drops the duplicates of `|` and `!`, so they stand only under a repetition."""
        if depth == 0:
            return self.dice.choice([*TYPES, "(^:p)", "(!:p)" if repeated else ":q"])
        sign = self.dice.choice("/|" if repeated else "/")
        return self.pick(
            lambda: ["path", "(", self.path(depth - 1, True), self.dice.choice("*+?"), ")"],
            lambda: [
                "path",
                "(",
                self.path(depth - 1, repeated),
                sign,
                self.path(0, repeated),
                ")",
            ],
            lambda: self.path(0, repeated),
        )

    def triple(self) -> Tree:
        ends = [self.dice.choice(VARIABLES[:5] * 2 + NODES[:2]) for _ in range(2)]
        return self.pick(
            lambda: ["element", ends[0], self.path(0), ends[1], "."],
            lambda: ["element", ends[0], self.path(2), ends[1], "."],
            lambda: ["element", ends[0], ":k ?v ."],
        )

    def expression(self, depth: int) -> Tree:
        if depth == 0:
            return self.pick(self.variable, lambda: "?v", lambda: self.dice.choice(VALUES + NODES))
        a, b = self.expression(depth - 1), self.expression(depth - 1)
        sign = self.dice.choice(["=", "!=", "+", "*", "&&", "||"])
        order = self.dice.choice(["<", ">="])
        return self.pick(
            # Oxigraph cannot order booleans, and can order an IRI against itself.
            lambda: ["expression", "((", a, f"+ 0) {order} (", b, "+ 0))"],
            lambda: ["expression", "(STR(", a, f") {order} STR(", b, "))"],
            lambda: ["expression", "(", a, sign, b, ")"],
            lambda: ["expression", f"({self.dice.choice(UNARY)}(", a, "))"],
            lambda: ["expression", f"{self.dice.choice(BINARY)}(", a, ",", b, ")"],
            lambda: ["expression", f"BOUND({self.variable()})"],
            lambda: ["expression", "IF(", a, ",", b, ",", self.expression(0), ")"],
        )

    def element(self, depth: int) -> Tree:
        flat: list[Callable[[], Tree]] = [
            self.triple,
            self.triple,
            lambda: ["element", "FILTER(", self.expression(self.dice.randint(1, 2)), ")"],
            lambda: ["element", "BIND(", self.expression(1), f"AS {self.fresh()})"],
            lambda: ["element", f"VALUES {self.dice.choice(VARIABLES)} {{ :a :b UNDEF }}"],
        ]
        words = [
            "OPTIONAL",
            "OPTIONAL",
            "MINUS",
            "FILTER EXISTS",
            "FILTER NOT EXISTS",
            "GRAPH ?g",
            "GRAPH :g",
        ]
        nested: list[Callable[[], Tree]] = [
            *[lambda: ["element", self.dice.choice(words), self.group(depth - 1)]] * 4,
            lambda: ["element", self.group(depth - 1), "UNION", self.group(depth - 1)],
            lambda: ["element", "{", self.select(depth - 1), "}"],
        ]
        return self.pick(*flat, *(nested if depth else []))

    def group(self, depth: int) -> Tree:
        elements = [self.element(depth) for _ in range(self.dice.randint(0, 2))]
        return ["group", "{", ["first", *self.triple()[1:]], *elements, "}"]

    def select(self, depth: int) -> Tree:
        group, key, other = self.group(depth), self.dice.choice(VARIABLES), self.variable()
        aggregate = self.dice.choice(["COUNT(", "COUNT(DISTINCT ", "SUM(", "MIN(STR("])
        aggregate += other + ")" * aggregate.count("(")
        # An unbound value spoils Oxigraph's MAX, though the standard sorts it first.
        aggregate = self.dice.choice([aggregate] * 4 + [f"MAX(COALESCE(STR({other}), ''))"])
        return self.pick(
            lambda: ["select", "SELECT *", group],
            lambda: ["select", f"SELECT {self.dice.choice(['', 'DISTINCT '])}?a ?v", group],
            lambda: [
                "select",
                f"SELECT {key} ({aggregate} AS {self.fresh()})",
                group,
                f"GROUP BY {key}",
            ],
            lambda: ["select", f"SELECT (COUNT(*) AS {self.fresh()})", group],
        )


def spell(tree: Tree) -> str:
    return tree if isinstance(tree, str) else " ".join(map(spell, tree[1:]))


def smaller(tree: Tree) -> Iterator[Tree]:
    """The trees that lack one piece of this one."""
    if isinstance(tree, str):
        return
    kind, parts = tree[0], [part for part in tree if isinstance(part, list)]
    if kind == "element":
        yield ""
        yield from (["element", *part[2:-1]] for part in parts if part[0] == "group")
    if kind == "select" and tree[1] != "SELECT *":
        yield ["select", "SELECT *", parts[0]]
    yield from (part for part in parts if part[0] == kind and kind != "path")
    for at, part in enumerate(tree):
        yield from ([*tree[:at], less, *tree[at + 1 :]] for less in smaller(part))


def rows(solutions: object) -> Counter[str]:
    assert isinstance(solutions, ox.QuerySolutions)
    names = sorted(variable.value for variable in solutions.variables)
    return Counter(
        " ".join(f"{n}={row[n]}" for n in names if row[n] is not None) for row in solutions
    )


class Engines:
    """Both engines, with the same dataset."""

    def __init__(self, port: int) -> None:
        self.connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
        self.store = ox.Store()

    def post(self, kind: str, text: str) -> bytes:
        headers = {"Content-Type": f"application/sparql-{kind}"}
        self.connection.request("POST", "/sparql", PROLOGUE + text, headers)
        response = self.connection.getresponse()
        body = response.read()
        if response.status >= 300:
            raise SyntaxError(body.decode())
        return body

    def load(self, dataset: str) -> None:
        update = f"DROP ALL ; INSERT DATA {{ {dataset} }}"
        self.post("update", update)
        self.store.update(PROLOGUE + update)

    def answers(self, query: str) -> tuple[Answer, Answer]:
        def attempt(run: Callable[[], object]) -> Answer:
            try:
                return rows(run())
            except SyntaxError:
                return "refused"

        json = ox.QueryResultsFormat.JSON
        ours = attempt(lambda: ox.parse_query_results(self.post("query", query), json))
        return ours, attempt(lambda: self.store.query(PROLOGUE + query))

    def differ(self, tree: Tree) -> bool:
        ours, theirs = self.answers(spell(tree))
        return ours != theirs

    def shrink(self, tree: Tree) -> Tree:
        while less := next(filter(self.differ, smaller(tree)), None):
            tree = less
        return tree


@contextmanager
def serving(binary: Path) -> Iterator[int]:
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:
        command = [str(binary), "serve", f"{folder}/db", "--bind", f"127.0.0.1:{port}"]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as server:
            try:
                for _ in range(300):
                    with socket.socket() as probe:
                        if probe.connect_ex(("127.0.0.1", port)) == 0:
                            break
                    time.sleep(0.1)
                yield port
            finally:
                server.terminate()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("triskel", type=Path, help="the triskel binary")
    parser.add_argument("--datasets", type=int, default=100, help="each gets 50 queries")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()

    counts: Counter[str] = Counter()
    with serving(args.triskel) as port:
        engines = Engines(port)
        for seed in range(args.seed, args.seed + args.datasets):
            generator = Generator(seed)
            engines.load(generator.dataset())
            for _ in range(50):
                generator.made = 0
                tree = generator.select(2)
                ours, theirs = engines.answers(spell(tree))
                if ours == theirs:
                    counts[
                        "refused by both"
                        if ours == "refused"
                        else "same rows"
                        if ours
                        else "no rows"
                    ] += 1
                    continue
                query = " ".join(spell(engines.shrink(tree)).split())
                reason = next(
                    (why for sign, why in EXPLAINED if re.search(sign, query)), "unexplained"
                )
                counts[reason] += 1
                if reason == "unexplained":
                    ours, theirs = engines.answers(query)
                    if isinstance(ours, Counter) and isinstance(theirs, Counter):
                        ours, theirs = ours - theirs, theirs - ours
                    print(
                        f"seed {seed}: {query}\n  only Triskel: {ours}\n  only Oxigraph: {theirs}"
                    )
    for outcome, count in counts.most_common():
        print(f"{count:7} {outcome}")
    return int(counts["unexplained"] > 0 or counts["same rows"] == 0)


if __name__ == "__main__":
    sys.exit(main())

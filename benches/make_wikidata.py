#!/usr/bin/env python3
"""Writes a synthetic, Wikidata-shaped N-Triples file on which the real queries have answers.

The background is skewed noise over the predicates and constants that the queries name, with
deep class and place hierarchies. On top of it, matches of every join query are planted.
"""

import argparse
import random
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

from workload import DIRECT, ENTITY, read_sets

XSD = "http://www.w3.org/2001/XMLSchema#"
LABEL = "<http://www.w3.org/2000/01/rdf-schema#label>"
TOKEN = re.compile(r'<[^>]*>|"(?:[^"\\]|\\.)*"(?:@[\w-]+|\^\^<[^>]*>)?|\?[a-z]\w*|OPTIONAL|\S')
SYLLABLES = re.findall(r"\w+", "ka mi to ra be lu sa no vi de ta vo ñu ché li pa go re zu fi")


def direct(*numbers: int) -> list[str]:
    return [f"<{DIRECT}P{number}>" for number in numbers]


INSTANCE_OF, SUBCLASS_OF = direct(31, 279)
HIERARCHIES = dict(zip(direct(279, 131, 171, 361), (0.03, 0.02, 0.03, 0.01)))
DATES = set(direct(569, 570, 571, 576, 577, 580, 582, 585))
AMOUNTS = set(direct(1082, 2044, 2046, 2047, 2048, 2067))
TEXTS = set(direct(1448, 1476, 1549, 1559, 1705, 2561))
POINTS = set(direct(625))
Pattern = tuple[str, list[str], str]


def patterns_of(text: str) -> list[Pattern]:
    """Splits a query's body into (subject, path tokens, object)."""
    found: list[Pattern] = []
    current: list[str] = []
    for token in [*TOKEN.findall(text), "."]:
        if token in (".", "{", "}", "OPTIONAL"):
            if current:
                found.append((current[0], current[1:-1], current[-1]))
            current = []
        else:
            current.append(token.removesuffix(f"^^<{XSD}string>"))
    return found


def sample_word(tokens: list[str], rng: random.Random) -> list[tuple[str, bool]]:
    """Draws one word of a path expression, as (predicate, is_forward) steps."""
    rest = tokens[::-1]

    def take(symbol: str) -> bool:
        return bool(rest) and rest[-1] == symbol and bool(rest.pop())

    def alternative() -> list[tuple[str, bool]]:
        options = [sequence()]
        while take("|"):
            options.append(sequence())
        return rng.choice(options)

    def sequence() -> list[tuple[str, bool]]:
        word = element()
        while take("/"):
            word = word + element()
        return word

    def element() -> list[tuple[str, bool]]:
        if take("^"):
            return [(step, not forward) for step, forward in reversed(element())]
        if take("!"):
            element()
            return [(direct(17)[0], True)]
        if take("("):
            word = alternative()
            take(")")
        else:
            word = [(rest.pop(), True)]
        while take("*") or take("+") or take("?"):
            pass
        return word

    return alternative()


class Generator:
    def __init__(self, queries: list[list[Pattern]], triples: int, seed: int) -> None:
        self.rng = random.Random(seed)
        self.queries = queries
        self.triples = triples
        self.entities = triples // 10
        self.mentions: Counter[str] = Counter()
        self.constants: dict[str, Counter[str]] = defaultdict(Counter)
        self.links: set[str] = set()
        for query in queries:
            subjects = {subject for subject, _, _ in query}
            for subject, path, target in query:
                for predicate in (token for token in path if token.startswith("<")):
                    self.mentions[predicate] += 1
                    if len(path) > 1 or target in subjects or target.startswith("<"):
                        self.links.add(predicate)
                    for end in (target, subject) if len(path) > 1 else (target,):
                        if end.startswith("<"):
                            self.constants[predicate][end] += 1
        self.links -= DATES | AMOUNTS | TEXTS | POINTS

    def entity(self, index: int | None = None) -> str:
        index = self.rng.randrange(self.entities) if index is None else index
        return f"<{ENTITY}Q{200_000_000 + 7 * index}>"

    def skewed(self, size: int) -> int:
        """An index below `size`, with probability near 1/index."""
        return int((size + 1) ** self.rng.random()) - 1

    def name(self) -> str:
        words = ("".join(self.rng.choices(SYLLABLES, k=self.rng.randint(2, 4))) for _ in range(2))
        return " ".join(words).capitalize()

    def value(self, predicate: str) -> str:
        rng = self.rng
        if predicate in DATES:
            day = f"{rng.randint(1700, 2020)}-{rng.randint(1, 12):02}-{rng.randint(1, 28):02}"
            return f'"{day}T00:00:00Z"^^<{XSD}dateTime>'
        if predicate in AMOUNTS:
            return f'"{self.skewed(10**7)}.5"^^<{XSD}decimal>'
        if predicate in TEXTS:
            return f'"{self.name()}"@{rng.choice(("en", "es", "de"))}'
        if predicate in POINTS:
            return f'"Point({rng.uniform(-180, 180):.5f} {rng.uniform(-90, 90):.5f})"'
        return f'"id{rng.randrange(10**9)}"'

    def pool(self, predicate: str, size: int) -> list[str]:
        """A predicate's targets, most popular first, with the queries' constants near the top."""
        named = [constant for constant, _ in self.constants[predicate].most_common()]
        ranked = [(rank * 4 + self.rng.random(), constant) for rank, constant in enumerate(named)]
        ranked += [(rank, self.entity()) for rank in range(1, size)]
        return list(dict.fromkeys(member for _, member in sorted(ranked)))

    def background(self) -> Iterator[tuple[str, str, str]]:
        rng = self.rng
        self.constants[SUBCLASS_OF] += self.constants[INSTANCE_OF]
        pools = {p: self.pool(p, int(self.entities * share)) for p, share in HIERARCHIES.items()}
        for predicate, pool in pools.items():
            for rank in range(1, len(pool)):
                for _ in range(1 + (rng.random() < 0.15)):
                    yield pool[rank], predicate, pool[rng.randrange(rank)]
            for _ in range(len(pool) // 500):  # real hierarchies hold a few cycles
                first, second = rng.sample(pool[len(pool) // 2 :], 2)
                yield from ((first, predicate, second), (second, predicate, first))
        classes = pools[SUBCLASS_OF]
        for index in range(self.entities):
            yield self.entity(index), INSTANCE_OF, classes[self.skewed(len(classes))]
            yield self.entity(index), LABEL, f'"{self.name()}"@en'
        others = {p: n for p, n in self.mentions.items() if p not in (INSTANCE_OF, SUBCLASS_OF)}
        per_mention = 0.62 * self.triples / sum(others.values())
        for predicate, mentions in sorted(others.items()):
            count = int(mentions * per_mention)
            pool = pools.get(predicate, [])
            if predicate in self.links and not pool:
                pool = self.pool(predicate, max(10, count // 10))
            for _ in range(count):
                target = pool[self.skewed(len(pool))] if pool else self.value(predicate)
                yield self.entity(), predicate, target

    def planted(self) -> Iterator[tuple[str, str, str]]:
        most = max(2, self.triples // 10_000)
        for query in self.queries:
            from_constant = any(subject.startswith("<") for subject, _, _ in query)
            few = from_constant or any(len(path) > 1 for _, path, _ in query)
            for _ in range(1 + self.skewed(3 if from_constant else most // 20 if few else most)):
                yield from self.match(query)

    def match(self, query: list[Pattern]) -> Iterator[tuple[str, str, str]]:
        bound = {subject: self.entity() for subject, _, _ in query if subject.startswith("?")}
        for subject, path, target in query:
            word = sample_word(path, self.rng)
            word = [(bound.setdefault(p, direct(17)[0]) if p[0] == "?" else p, f) for p, f in word]
            if target.startswith("?") and target not in bound:
                is_link = word[-1][0] in self.links or not word[-1][1]
                bound[target] = self.entity() if is_link else self.value(word[-1][0])
            inner = [self.entity() for _ in word[1:]]
            stops = [bound.get(subject, subject), *inner, bound.get(target, target)]
            for (predicate, forward), here, there in zip(word, stops, stops[1:]):
                source, sink = (here, there) if forward else (there, here)
                if source.startswith("<") and predicate.startswith("<"):
                    yield source, predicate, sink


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path)
    parser.add_argument("--triples", type=int, default=10_000_000, help="roughly how many")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--queries", type=Path, required=True, help="the folder of query sets")
    args = parser.parse_args()
    texts = [text for lines in read_sets(args.queries).values() for _, text in lines]
    queries = [patterns_of(text) for text in texts if not text.startswith("SELECT")]
    generator = Generator(queries, args.triples, args.seed)
    with args.output.open("w", encoding="utf-8") as out:
        for part in (generator.background(), generator.planted()):
            out.writelines(f"{s} {p} {o} .\n" for s, p, o in part)


if __name__ == "__main__":
    main()

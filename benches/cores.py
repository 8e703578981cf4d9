"""What a second core gains, beside what the machine lets it gain."""

import os
import statistics
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

from engines import Triskel
from figures import seconds, table
from workload import PROLOGUE

PATTERNS = {
    "scan of text": '?s rdfs:label ?l FILTER(CONTAINS(?l, "tavo"))',
    "scan of ids": "?s ?p ?o FILTER(?s != ?o)",
    "join": "?s wdt:P31 ?c . ?c wdt:P279 ?d . ?s wdt:P131 ?o FILTER(?o != ?d)",
    "count": "?s wdt:P31 ?c . ?s wdt:P131 ?o . ?s rdfs:label ?l",
}


@contextmanager
def pinned(cores: set[int]) -> Iterator[None]:
    """Keeps this thread to some cores for a while, and the processes that it starts for good."""
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, cores)
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)


class Cores:
    """A table of work that is done in three places: on one core, on another, and on both."""

    def __init__(self) -> None:
        first, second = sorted(os.sched_getaffinity(0))[:2]
        self.places = {first}, {second}, {first, second}
        self.row = table("work", "1 core, ms", "2 cores, ms", "speed-up", "quartiles", "ceiling")

    def compare(
        self, name: str, run: Callable[[int], float], count: int, before: Callable[[], None]
    ) -> None:
        """Takes some turns, given what times the work in a place and what prepares for that."""

        def at_once(*places: int) -> float:
            before()
            return statistics.mean(pool.map(run, places))

        with ThreadPoolExecutor(2) as pool:
            turns = [(at_once(0), at_once(2), at_once(0, 1)) for _ in range(count)]
        one, two, _ = (f"{statistics.median(times) * 1e3:.0f}" for times in zip(*turns))
        low, middle, high = statistics.quantiles(one / two for one, two, _ in turns)
        ceiling = statistics.median(2 * one / both for one, _, both in turns)
        self.row(name, one, two, f"{middle:.2f}", f"{low:.2f} to {high:.2f}", f"{ceiling:.2f}")

    def compare_queries(self, database: Path, count: int) -> None:
        engines = [Triskel(database, 60) for _ in self.places]

        def ask(pattern: str, at: int) -> float:
            query = f"{PROLOGUE}SELECT (COUNT(*) AS ?n) {{ {pattern} }}"
            return seconds(partial(engines[at].sparql, query))

        with ExitStack() as servers:
            for engine, cores in zip(engines, self.places):
                engine.flags = ("--read-only",)
                with pinned(cores):
                    servers.enter_context(engine.serving())
            for name, pattern in PATTERNS.items():
                self.compare(name, partial(ask, pattern), count, lambda: None)

"""Taking times, and printing them as tables."""

import statistics
import time
from collections.abc import Callable


def seconds(run: Callable[[], object], repeats: int = 1) -> float:
    """The median time of some runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        run()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def table(*headings: str) -> Callable[..., None]:
    """Starts a table, and returns what prints a row of it."""
    print(f"\n| {' | '.join(headings)} |\n{'|---' * len(headings)}|")
    return lambda *cells: print(f"| {' | '.join(map(str, cells))} |", flush=True)

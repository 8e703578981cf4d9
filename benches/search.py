#!/usr/bin/env python3
"""Races vector and full-text search against FAISS, NumPy and bare tantivy.

Triskel runs all searches in one UNWIND, through the Rust API. Every side may use all cores. Each time is
the median of alternating runs. It needs `numpy` and `faiss-cpu`, and before it:

    cargo build --release -p triskel-benches --bin search
"""

import argparse
import importlib
import json
import statistics
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

K = 10
SEARCHES = 1000
EXACT_SEARCHES = 50
PARTS = 10_000

Floats = NDArray[np.float32]
Ids = NDArray[np.int64]


def make_vectors(count: int, dimensions: int) -> Floats:
    """Vectors like embeddings: overlapping topics in a space of few dimensions, and some noise."""
    random = np.random.default_rng(1)
    topics = random.standard_normal((500, 48))
    latent = topics[random.integers(500, size=count)] + random.standard_normal((count, 48))
    spread = random.standard_normal((48, dimensions)) / np.arange(4, 52)[:, None] ** 0.5
    vectors: Floats = (latent @ spread).astype(np.float32)
    return vectors + 0.3 * random.standard_normal((count, dimensions), dtype=np.float32)


def make_texts(count: int, lengths: range, seed: int) -> str:
    """Lines of made-up words, whose frequencies follow Zipf's law."""
    syllables = [a + b for a in "bdfgklmnprstvz" for b in "aeiou"]
    words = [a + b + c for a in syllables for b in syllables for c in syllables[:20]]
    random, weights = np.random.default_rng(seed), 1 / np.arange(1, len(words) + 1)
    chosen = random.choice(len(words), (count, lengths[-1]), p=weights / weights.sum())
    sizes = random.choice(lengths, count)
    return "".join(" ".join(words[w] for w in row[:n]) + "\n" for row, n in zip(chosen, sizes))


class Runner:
    """The program `search`."""

    def __init__(self, program: str, folder: Path, dimensions: int) -> None:
        command = [program, str(folder), str(dimensions)]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def ask(self, **request: object) -> tuple[float, list[int]]:
        assert self.process.stdin and self.process.stdout
        self.process.stdin.write(json.dumps(request).encode() + b"\n")
        self.process.stdin.flush()
        answer = json.loads(self.process.stdout.readline())
        return answer["seconds"], answer["rows"]


def timed(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def report(name: str, ours: float, theirs: float, note: str = "") -> None:
    print(f"| {name} | {ours:.3f} s | {theirs:.3f} s | {ours / theirs:.2f} | {note} |", flush=True)


def race(name: str, ours: Callable[[], float], theirs: Callable[[], float], note: str) -> None:
    runs = [(ours(), theirs()) for _ in range(5)]
    report(name, statistics.median(r[0] for r in runs), statistics.median(r[1] for r in runs), note)


def recall(found: Ids, truth: Ids) -> float:
    return float(sum(len(set(a) & set(b)) for a, b in zip(found, truth)) / truth.size)


def race_filter(runner: Runner, index: Any, vectors: Floats, queries: Floats, parts: int) -> None:
    """Searches among so many of the PARTS of the nodes."""
    faiss = importlib.import_module("faiss")
    is_kept = np.arange(len(vectors)) * 7919 % PARTS < parts
    kept = np.flatnonzero(is_kept)
    truth = kept[faiss.knn(queries, vectors[kept], K, faiss.METRIC_INNER_PRODUCT)[1]]
    start = f"MATCH (n:Item) WHERE n.part < {parts} WITH db.index.candidates(n) AS among"
    statement = (
        f"{start if parts < PARTS else 'WITH null AS among'} UNWIND $vectors AS q "
        f"CALL db.index.vector.queryNodes('near', {K}, q, among) YIELD node RETURN node.id"
    )
    ours = recall(np.array(runner.ask(cypher=statement)[1]).reshape(truth.shape[0], -1), truth)

    bits = np.packbits(is_kept, bitorder="little")
    selector = faiss.IDSelectorBitmap(bits)
    options = faiss.SearchParametersHNSW(efSearch=K, sel=selector if parts < PARTS else None)
    flat = faiss.SearchParameters(sel=selector)
    scan = timed(lambda: index.storage.search(queries, K, params=flat))
    search: Callable[[], Any] = lambda: index.search(queries, K, params=options)
    while recall(search()[1], truth) < ours and timed(search) < scan:
        options.efSearch += options.efSearch // 5
    how = f"efSearch {options.efSearch}"
    if recall(search()[1], truth) < ours or timed(search) >= scan:
        search, how = lambda: index.storage.search(queries, K, params=flat), "a scan"
    note = f"recall {ours:.3f}; FAISS {recall(search()[1], truth):.3f} with {how}"
    name = f"nearest of {100 * parts / PARTS:g}%"
    race(name, lambda: runner.ask(cypher=statement)[0], lambda: timed(search), note)


def race_vectors(runner: Runner, vectors: Floats, queries: Floats) -> None:
    faiss = importlib.import_module("faiss")
    runner.ask(cypher="DROP INDEX near IF EXISTS")
    index = faiss.IndexHNSWFlat(vectors.shape[1], 16, faiss.METRIC_INNER_PRODUCT)
    index.hnsw.efConstruction = 100
    built = runner.ask(cypher="CREATE VECTOR INDEX near FOR (n:Item) ON n.vector")[0]
    report("build", built, timed(lambda: index.add(vectors)), "m 16, ef_construction 100")
    for parts in [PARTS, PARTS // 2, PARTS // 100, 1]:
        race_filter(runner, index, vectors, queries, parts)

    def exact(matrix: NDArray[Any]) -> float:
        some = queries[:EXACT_SEARCHES].astype(matrix.dtype)
        return timed(lambda: [np.argpartition(matrix @ query, -K)[-K:] for query in some])

    def ours(search: str) -> float:
        statement = f"UNWIND $vectors AS q {search} RETURN node.id"
        return runner.ask(cypher=statement, count=EXACT_SEARCHES)[0]

    call = f"CALL db.index.vector.queryNodes('near', {K}, q, {{exact: true}}) YIELD node"
    race("exact", lambda: ours(call), lambda: exact(vectors), "NumPy")
    order = f"ORDER BY vector.similarity.cosine(n.vector, $vectors[0]) DESC LIMIT {K}"
    sort = f"MATCH (n:Item) RETURN n.id {order}"
    race(
        "exact, by ORDER BY",
        lambda: sum(runner.ask(cypher=sort, count=1)[0] for _ in range(EXACT_SEARCHES)),
        lambda: exact(vectors),
        "NumPy; a statement for each search",
    )


def race_texts(runner: Runner) -> None:
    runner.ask(cypher="DROP INDEX notes IF EXISTS")
    built = runner.ask(cypher="CREATE FULLTEXT INDEX notes FOR (n:Note) ON EACH [n.text]")[0]
    report("build of texts", built, runner.ask(load="tantivy")[0], "tantivy, one thread")
    call = f"CALL db.index.fulltext.queryNodes('notes', q, {{limit: {K}}}) YIELD node"
    statement = f"UNWIND $texts AS q {call} RETURN id(node)"
    hits = len(runner.ask(cypher=statement)[1])
    assert [hits] == runner.ask(tantivy=K)[1]
    race(
        "text",
        lambda: runner.ask(cypher=statement)[0],
        lambda: runner.ask(tantivy=K)[0],
        f"tantivy; {hits} hits each",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the data are kept for later runs")
    parser.add_argument("--vectors", type=int, default=200_000)
    parser.add_argument("--dimensions", type=int, default=384)
    parser.add_argument("--embeddings", type=Path, help="a .npy file to use in their place")
    parser.add_argument("--texts", type=int, default=1_000_000)
    parser.add_argument("--only", choices=["vectors", "texts"])
    parser.add_argument("--program", default="target/release/search")
    args = parser.parse_args()

    if args.embeddings:
        both = np.load(args.embeddings).astype(np.float32)
    else:
        both = make_vectors(args.vectors + SEARCHES, args.dimensions)
    both /= np.linalg.norm(both, axis=1, keepdims=True)
    vectors, queries = both[:-SEARCHES], both[-SEARCHES:]
    is_new = not args.folder.exists()
    if is_new:
        args.folder.mkdir(parents=True)
        vectors.tofile(args.folder / "vectors.f32")
        queries.tofile(args.folder / "queries.f32")
        (args.folder / "texts.txt").write_text(make_texts(args.texts, range(4, 16), 2))
        (args.folder / "searches.txt").write_text(make_texts(SEARCHES, range(1, 4), 3))
    runner = Runner(args.program, args.folder, vectors.shape[1])
    for kind in ["vectors", "texts"] if is_new else []:
        print(f"loaded the {kind} in {runner.ask(load=kind)[0]:.1f} s", flush=True)
    print("| work | Triskel | peer | ratio | |\n|---|---|---|---|---|")
    if args.only != "texts":
        race_vectors(runner, vectors, queries)
    if args.only != "vectors":
        race_texts(runner)
    runner.process.communicate()


if __name__ == "__main__":
    main()

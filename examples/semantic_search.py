#!/usr/bin/env python3
"""Searches Triskel's manual by meaning and by words, and follows the links from the hits.

Each section becomes a node with its embedding, and each link between sections an edge. The first run
downloads a sentence model of 90 MB from Hugging Face.

    pip install huggingface_hub neo4j numpy onnxruntime 'tokenizers>=1'
    triskel serve manual.db --bolt &
    examples/semantic_search.py "How do I keep a safe copy of my data?"
"""

import argparse
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TypedDict

import numpy as np
from huggingface_hub import hf_hub_download
from neo4j import Driver, GraphDatabase
from onnxruntime import InferenceSession  # type: ignore[import-untyped]
from tokenizers import Tokenizer, Truncation

MANUAL = Path(__file__).resolve().parent.parent / "docs"
MODEL = "Xenova/all-MiniLM-L6-v2"

SCHEMA = [
    "CREATE CONSTRAINT section_urls IF NOT EXISTS FOR (s:Section) REQUIRE s.url IS UNIQUE",
    "CREATE FULLTEXT INDEX section_words IF NOT EXISTS FOR (s:Section) ON EACH [s.title, s.text]",
    """CREATE VECTOR INDEX section_meanings IF NOT EXISTS FOR (s:Section) ON s.embedding
       OPTIONS {indexConfig: {`vector.dimensions`: 384, `vector.similarity_function`: 'cosine'}}""",
]
ADD_SECTIONS = """
    UNWIND $sections AS row
    MERGE (s:Section {url: row.url}) SET s.title = row.title, s.text = row.text
    WITH s, row CALL db.create.setNodeVectorProperty(s, 'embedding', row.embedding)"""
ADD_LINKS = """
    UNWIND $sections AS row UNWIND row.links AS link
    MATCH (a:Section {url: row.url}), (b:Section {url: link}) MERGE (a)-[:LINKS_TO]->(b)"""

# A search is a clause like any other, so one statement goes on from its hits along their edges.
NEIGHBOURS = """
    RETURN node.url AS url, node.title AS title, score,
           [(node)-[:LINKS_TO]->(other) | other.url] AS links,
           [(node)<-[:LINKS_TO]-(other) | other.url] AS backlinks
    ORDER BY score DESC"""
BY_MEANING = "CALL db.index.vector.queryNodes('section_meanings', 3, $search) YIELD node, score"
BY_WORDS = (
    "CALL db.index.fulltext.queryNodes('section_words', $search, {limit: 3}) YIELD node, score"
)


class Section(TypedDict):
    url: str
    title: str
    text: str
    links: list[str]


class Embedder:
    def __init__(self) -> None:
        tokenizer = Tokenizer.from_file(hf_hub_download(MODEL, "tokenizer.json"))
        tokenizer.padding, tokenizer.truncation = None, Truncation(max_length=256)
        self.tokenizer = tokenizer.compile()
        self.model = InferenceSession(hf_hub_download(MODEL, "onnx/model.onnx"))

    def embed(self, text: str) -> list[float]:
        """The mean of the vectors of a text's tokens."""
        ids = np.array([self.tokenizer.encode(text).ids], dtype=np.int64)
        inputs = {
            "input_ids": ids,
            "attention_mask": np.ones_like(ids),
            "token_type_ids": np.zeros_like(ids),
        }
        tokens = self.model.run(["last_hidden_state"], inputs)[0][0]
        return [float(number) for number in tokens.mean(axis=0)]


def sections(page: Path) -> Iterator[Section]:
    """Cuts a page at its headings. The page's own name stands for its first section."""
    parts = re.split(r"^#+ (.*)\n", page.read_text(encoding="utf-8"), flags=re.MULTILINE)
    for number, (heading, text) in enumerate(zip(parts[1::2], parts[2::2], strict=True)):
        anchor = re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
        links = re.findall(r"\]\(([\w-]+\.md)?(#[\w-]+)?\)", text)
        yield Section(
            url=f"{page.name}#{anchor}" if number else page.name,
            title=f"{parts[1]}: {heading}" if number else heading,
            text=text.strip(),
            links=[(file or page.name) + fragment for file, fragment in links],
        )


def load(driver: Driver, embedder: Embedder) -> None:
    for statement in SCHEMA:
        driver.execute_query(statement)
    if driver.execute_query("MATCH (:Section)-[:LINKS_TO]->() RETURN 1 LIMIT 1").records:
        return
    found = [section for page in sorted(MANUAL.glob("*.md")) for section in sections(page)]
    rows = [{**s, "embedding": embedder.embed(f"{s['title']}\n{s['text']}")} for s in found]
    driver.execute_query(ADD_SECTIONS, sections=rows)
    driver.execute_query(ADD_LINKS, sections=found)
    print(f"Loaded {len(found)} sections.")


def show(driver: Driver, heading: str, call: str, search: str | list[float]) -> None:
    print(f"\n{heading}")
    for hit in driver.execute_query(call + NEIGHBOURS, search=search).records:
        print(f"  {hit['score']:.2f}  {hit['url']}  {hit['title']}")
        for words, urls in ("links to", hit["links"]), ("linked from", hit["backlinks"]):
            if urls:
                print(f"        {words} {', '.join(sorted(urls))}")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("question")
    parser.add_argument("--url", default="bolt://localhost:7687")
    args = parser.parse_args()
    # Without its punctuation and capitals, nothing in the question is Lucene's syntax.
    words = " ".join(re.findall(r"\w+", args.question.lower()))
    if not words:
        parser.error("the question has no words")
    password = os.environ.get("TRISKEL_PASSWORD")
    with GraphDatabase.driver(args.url, auth=("neo4j", password) if password else None) as driver:
        driver.verify_connectivity()
        embedder = Embedder()
        load(driver, embedder)
        show(driver, "By meaning", BY_MEANING, embedder.embed(args.question))
        show(driver, "By words", BY_WORDS, words)


if __name__ == "__main__":
    main()

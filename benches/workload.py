"""The Wikidata query sets: reading them, and turning a line into a SPARQL query."""

import re
from pathlib import Path

ENTITY = "http://www.wikidata.org/entity/"
DIRECT = "http://www.wikidata.org/prop/direct/"
LIMIT = 100_000
PROLOGUE = (
    f"PREFIX wd: <{ENTITY}> PREFIX wdt: <{DIRECT}> "
    "PREFIX xsd: <http://www.w3.org/2001/XMLSchema#> "
    "PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#> "
)


def read_sets(folder: Path) -> dict[str, list[tuple[str, str]]]:
    """Maps each set's name to its (id, text) lines."""
    sets = {}
    for file in sorted(folder.glob("*.txt")):
        lines = [line.split(",", 1) for line in file.read_text().splitlines() if line]
        sets[file.stem] = [(number, text) for number, text in lines]
    return sets


def as_sparql(text: str) -> str:
    """Wraps a bare pattern as the paper did: at most 100,000 distinct rows."""
    if text.startswith("SELECT"):
        return PROLOGUE + text
    variables = " ".join(sorted(set(re.findall(r"\?[a-z]\w*", text)))) or "*"
    return f"SELECT DISTINCT {variables} WHERE {{ {text} }} LIMIT {LIMIT}"

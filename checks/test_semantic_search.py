"""The example that searches the manual. It downloads its model, and fails if it cannot."""

import subprocess
import sys
from pathlib import Path

EXAMPLE = Path(__file__).resolve().parent.parent / "examples" / "semantic_search.py"


def test_the_example_finds_sections_both_ways_and_follows_their_links(server):
    def ask(question: str) -> list[str]:
        command = [sys.executable, EXAMPLE, question, "--url", server.bolt]
        return subprocess.check_output(command, text=True).split("\nBy ")

    # The question lacks the word that the section is about.
    loaded, by_meaning, by_words = ask("How do I keep a safe copy of my data?")
    assert "Loaded" in loaded
    assert "operations.md#backups" in by_meaning.splitlines()[1]
    assert "linked from" in by_meaning

    loaded, by_meaning, by_words = ask('"GeoSPARQL" (polygon)?')
    assert loaded == ""
    assert "points.md" in by_words.splitlines()[1]

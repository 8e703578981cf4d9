#!/usr/bin/env python3
"""Draws, as SVG, how many times as fast as its peer Triskel was in the last run of each race."""

import argparse
import json
import math
import statistics
from pathlib import Path

LEFT, WIDTH, ROW, DECADES = 110, 480, 20, 3


def wikidata(work: Path) -> dict[str, float]:
    runs = json.loads((work / "last-race.json").read_text())
    ours, theirs = runs["triskel"], runs["oxigraph"]
    ratios: dict[str, list[float]] = {"load": [theirs["load"]["seconds"] / ours["load"]["seconds"]]}
    for key, (seconds, answer) in theirs["queries"].items():
        if answer and ours["queries"][key][1]:
            ratios.setdefault(key.split("/")[0], []).append(seconds / ours["queries"][key][0])
    return {name: statistics.geometric_mean(values) for name, values in ratios.items()}


def social(work: Path) -> dict[str, float]:
    runs = json.loads((work / "last-social-race.json").read_text())
    return {name: runs["ladybug"][name][0] / run[0] for name, run in runs["triskel"].items()}


def place(ratio: float) -> float:
    return LEFT + WIDTH * math.log10(ratio) / DECADES


def panel(title: str, ratios: dict[str, float], top: int) -> list[str]:
    bottom = top + ROW * (len(ratios) + 1)
    parts = [f'<text x="{LEFT}" y="{top + 10}" font-weight="bold">{title}</text>']
    for mark in (10**decade for decade in range(DECADES + 1)):
        x = place(mark)
        parts.append(f'<path d="M{x:.0f} {top + ROW - 4}V{bottom}" stroke="#ccc"/>')
        parts.append(f'<text x="{x:.0f}" y="{bottom + 14}" text-anchor="middle">{mark}</text>')
    for number, (name, ratio) in enumerate(ratios.items(), 1):
        y, (start, end) = top + ROW * number, sorted((place(1), place(ratio)))
        parts.append(f'<text x="{LEFT - 20}" y="{y + 11}" text-anchor="end">{name}</text>')
        parts.append(
            f'<path d="M{start:.0f} {y + 7}H{end:.0f}" stroke="#2a6f97" stroke-width="13"/>'
        )
        parts.append(f'<text x="{end + 5:.0f}" y="{y + 11}">{ratio:.1f}</text>')
    return parts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path, help="the races' folder")
    work = parser.parse_args().work
    parts, top = [], 10
    for title, ratios in (
        ("Wikidata race: times as fast as Oxigraph", wikidata(work)),
        ("Social race: times as fast as Ladybug", social(work)),
    ):
        parts += panel(title, ratios, top)
        top += ROW * (len(ratios) + 3)
    size = f'width="{LEFT + WIDTH + 40}" height="{top}"'
    print(
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="12">'
    )
    print(f'<rect {size} fill="white"/>', *parts, "</svg>", sep="\n")


if __name__ == "__main__":
    main()

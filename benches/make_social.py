#!/usr/bin/env python3
"""Writes a synthetic social network with the schema and file layout of LDBC's LSQB."""

import argparse
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Ids = NDArray[np.int64]


def write(folder: Path, scale: float, seed: int) -> None:
    rng = np.random.default_rng(seed)
    sizes = {"Country": 111, "City": 1343, "TagClass": 71, "Tag": 16080}
    scaled = {"Person": 11_000, "Forum": 110_000, "Post": 1_100_000, "Comment": 2_500_000}
    sizes |= {label: int(count * scale) for label, count in scaled.items()}
    every = np.split(rng.permutation(sum(sizes.values())) * 1021, np.cumsum([*sizes.values()]))
    ids = dict(zip(sizes, every))
    people = sizes["Person"]
    folder.mkdir(parents=True, exist_ok=True)

    def save(name: str, header: str, rows: Ids) -> None:
        np.savetxt(folder / f"{name}.csv", rows, "%d", "|", header=header, comments="")

    def pick(label: str, count: float, skew: float = 2) -> Ids:
        skew = 1.35 if label in ("Post", "Comment") else skew  # keeps the counts near LSQB's
        return (rng.random(int(count)) ** skew * sizes[label]).astype(np.int64)

    def link(name: str, sources: Ids, targets: Ids) -> None:
        source, _, target = name.split("_")
        pairs = np.unique(np.stack([ids[source][sources], ids[target][targets]], 1), axis=0)
        save(name, f":START_ID({source})|:END_ID({target})", rng.permutation(pairs))

    def one_each(name: str, skew: float = 2) -> None:
        source, _, target = name.split("_")
        link(name, np.arange(sizes[source]), pick(target, sizes[source], skew))

    def many(name: str, count: int) -> None:
        source, _, target = name.split("_")
        link(name, pick(source, count * scale), pick(target, count * scale))

    for label, members in ids.items():
        save(label, f"id:ID({label})", members)
    link("City_isPartOf_Country", np.arange(1343), np.sort(pick("Country", 1343)))
    link("Person_isLocatedIn_City", np.arange(people), np.sort(pick("City", people, 1)))
    one_each("Tag_hasType_TagClass")
    one_each("Post_hasCreator_Person")
    one_each("Comment_hasCreator_Person")
    link("Forum_containerOf_Post", pick("Forum", sizes["Post"]), np.arange(sizes["Post"]))

    # Most friends live nearby, which is what closes triangles.
    first = rng.permutation(people)[pick("Person", 260_000 * scale)]
    second = (first + (rng.random(len(first)) ** 3 * people / 2).astype(np.int64) + 1) % people
    link("Person_knows_Person", np.minimum(first, second), np.maximum(first, second))

    half = sizes["Comment"] // 2
    later = np.arange(half, sizes["Comment"])
    link("Comment_replyOf_Post", np.arange(half), pick("Post", half))
    link(
        "Comment_replyOf_Comment", later, (rng.random(len(later)) ** 1.35 * later).astype(np.int64)
    )
    many("Forum_hasMember_Person", 3_200_000)
    many("Person_hasInterest_Tag", 250_000)
    many("Post_hasTag_Tag", 800_000)
    many("Comment_hasTag_Tag", 3_100_000)
    many("Person_likes_Post", 800_000)
    many("Person_likes_Comment", 1_600_000)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--scale", type=float, default=0.3, help="1 is near LSQB's scale factor 1")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    write(args.folder, args.scale, args.seed)

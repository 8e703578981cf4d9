"""TPC-H's data as a graph of nations, customers, purchases and parts, in neo4j-admin's CSV."""

import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple


class Table(NamedTuple):
    """The nodes of one label, or the relationships of one type."""

    source: str
    # For relationships: the label of each end, and the field of the source that has its id.
    ends: tuple[tuple[str, int], ...]
    # Each key, with its type and its field. A node's id comes first.
    keys: dict[str, tuple[str, int]]

    def header(self, name: str) -> list[str]:
        typed = [f"{key}:{kind}" for key, (kind, _) in self.keys.items()]
        if not self.ends:
            return [f"id:ID({name})", *typed[1:]]
        return [f":START_ID({self.ends[0][0]})", f":END_ID({self.ends[1][0]})", *typed]


ID = {"id": ("long", 0)}
NAMED = {**ID, "name": ("string", 1)}
TABLES = {
    "Nation": Table("nation", (), NAMED),
    "Customer": Table(
        "customer", (), {**NAMED, "balance": ("double", 5), "segment": ("string", 6)}
    ),
    "Part": Table(
        "part", (), {**NAMED, "brand": ("string", 3), "kind": ("string", 4), "size": ("long", 5)}
    ),
    "Purchase": Table(
        "orders",
        (),
        {
            **ID,
            "total": ("double", 3),
            "day": ("date", 4),
            "priority": ("string", 5),
            "note": ("string", 8),
        },
    ),
    "LIVES_IN": Table("customer", (("Customer", 0), ("Nation", 3)), {}),
    "PLACED": Table("orders", (("Customer", 1), ("Purchase", 0)), {}),
    "LINE": Table(
        "lineitem",
        (("Purchase", 0), ("Part", 1)),
        {
            "quantity": ("long", 4),
            "price": ("double", 5),
            "discount": ("double", 6),
            "flag": ("string", 8),
            "status": ("string", 9),
            "shipped": ("date", 10),
            "promised": ("date", 11),
            "received": ("date", 12),
            "mode": ("string", 14),
        },
    ),
}


def write(folder: Path, scale: float) -> None:
    """Writes a file for each table. The folder appears only once it is complete."""
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        subprocess.run(["tpchgen-cli", "-s", str(scale), "--output-dir", scratch], check=True)
        graph = Path(scratch, "graph")
        graph.mkdir()
        for name, table in TABLES.items():
            fields = [field for _, field in (*table.ends, *table.keys.values())]
            source, target = Path(scratch, f"{table.source}.tbl"), graph / f"{name}.csv"
            with source.open() as lines, target.open("w") as out:
                print(*table.header(name), sep="|", file=out)
                rows = (line.split("|") for line in lines)
                out.writelines("|".join([row[field] for field in fields]) + "\n" for row in rows)
        graph.rename(folder)

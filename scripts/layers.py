"""Checks that the C++ includes run one way, as docs/architecture.md draws them."""

import argparse
import re
import sys
from collections.abc import Iterator
from pathlib import Path, PurePath

ROOT = Path(__file__).resolve().parent.parent

PARTS = "core", "server", "client"
# A file may include from its own folder and from the lines above, but not from one beside it.
LAYERS = """
    core/include
    core/base
    core/kernels core/text core/logs
    core/model
    core/objectives core/constraints
    core/problem
    core/algorithms
    core/neighbors
    core/stream
    core/representatives core/patterns
    core
    proto
    server/readers
    server/output
    server/report
    server/base
    server/input
    server/sessions
    server/calls server/web
    server/network
    server/http
    server
    server/daemon
    client/cpp
    client/cli
"""
HEIGHT = {
    folder: height for height, line in enumerate(LAYERS.split("\n")) for folder in line.split()
}
# What a folder may include from outside its own top-level folder.
PUBLIC = {"core/include", "proto"}
# The command reads and prints as the server does, and runs one inside its own process.
EMBEDDED = {"client/cli": {"server/readers", "server/output", "server/report", "server"}}

INCLUDE = re.compile(r'\s*#\s*include\s*["<]([^">]+)[">]')


def part_of(layer: str) -> str:
    return layer.partition("/")[0]


def layer_of(path: PurePath) -> str:
    return "/".join(path.parent.parts[:2])


def layer_included(name: str, source: Path, root: Path) -> str | None:
    """None for a library's header."""
    if name.startswith("subsieve/v1/"):
        return "proto"
    for folder in source.parent, root, root / "core/include", root / "client/cpp/include":
        if (folder / name).is_file():
            return layer_of((folder / name).resolve().relative_to(root))
    # What the build generates is included by the folder of its source.
    return layer_of(PurePath(name)) if part_of(name) in PARTS else None


def fault(layer: str, used: str) -> str | None:
    if used == layer:
        return None
    if used not in HEIGHT or HEIGHT[used] >= HEIGHT[layer]:
        return f"{layer} may not include {used}; move what they share to an earlier layer"
    if part_of(used) != part_of(layer) and used not in PUBLIC | EMBEDDED.get(layer, set()):
        return f"{used} is private to {part_of(used)}/; use its public headers"
    return None


def faults(root: Path) -> Iterator[str]:
    for part in PARTS:
        for source in sorted([*(root / part).rglob("*.h"), *(root / part).rglob("*.cc")]):
            path = source.relative_to(root)
            if (layer := layer_of(path)) not in HEIGHT:
                yield f"{path}: {layer} is not a layer; give it a place in scripts/layers.py"
                continue
            for number, line in enumerate(source.read_text(encoding="utf-8").splitlines(), 1):
                used = (found := INCLUDE.match(line)) and layer_included(found[1], source, root)
                if used and (message := fault(layer, used)):
                    yield f"{path}:{number}: {message}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("root", type=Path, nargs="?", default=ROOT, help="the top of the sources")
    found = list(faults(parser.parse_args().root.resolve()))
    for message in found:
        print(message)
    return int(bool(found))


if __name__ == "__main__":
    sys.exit(main())

"""Fails if the top-level modules of a crate import each other in a circle.

    check_layers.py          checks every crate
    check_layers.py --show   also prints each crate's modules, lowest first, with what they use

It reads paths that start with `crate` or `super`. A name that the crate's root re-exports counts
as the module that it comes from.
"""

import graphlib
import itertools
import re
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
COMMENT_OR_STRING = re.compile(r"""//[^\n]*|'\\?"'|"(?:\\.|[^"\\])*\"""", re.DOTALL)
PATH_START = re.compile(r"\b(crate::|(?:super::)+)")

# For each module, the modules that it uses, each with a file that does so.
Uses = dict[str, dict[str, Path]]


def code_of(file: Path) -> str:
    """Without comments, strings and the unit tests at its end."""
    code = COMMENT_OR_STRING.sub("", file.read_text())
    return code.partition("#[cfg(test)]\nmod tests {")[0]


def first_names(code: str, start: int) -> list[str]:
    """The first name of the path at `start`, or of each path in the braces there."""
    depth = 0
    names = []
    is_first = True
    for token in re.compile(r"\w+|[{},]|\S").finditer(code, start):
        if token[0] == "{":
            depth += 1
        elif token[0] == "}":
            depth -= 1
        elif token[0] == ",":
            is_first = depth == 1
        elif is_first:
            names.append(token[0])
            is_first = False
        if depth == 0:
            break
    return names


def names_from_root(file: Path, depth: int) -> Iterator[str]:
    """What a file, `depth` modules below the root, takes from the root."""
    code = code_of(file)
    for path in PATH_START.finditer(code):
        if path[1] == "crate::" or path[1].count("super") >= depth:
            yield from first_names(code, path.end())


def module_path(source: Path, file: Path) -> list[str]:
    parts = file.relative_to(source).with_suffix("").parts
    return [part for part in parts if part != "mod"]


def homes_of_names(source: Path) -> dict[str, str]:
    """The top-level module of each name that the root has."""
    homes = {}
    for file in source.rglob("*.rs"):
        module = module_path(source, file)[0]
        homes[module] = module
        for macro in re.findall(r"#\[macro_export\]\s*macro_rules! (\w+)", code_of(file)):
            homes[macro] = module
    modules = set(homes.values())
    if (source / "lib.rs").exists():
        for module, names in re.findall(r"\buse (\w+)::([^;]+);", code_of(source / "lib.rs")):
            if module in modules:
                homes |= {name: module for name in re.findall(r"(\w+)(?=\s*(?:[,}]|$))", names)}
    return homes


def uses_of(source: Path) -> Uses:
    homes = homes_of_names(source)
    uses: Uses = {}
    for file in sorted(source.rglob("*.rs")):
        path = module_path(source, file)
        if path[0] in ("lib", "main"):
            continue
        used = uses.setdefault(path[0], {})
        for name in names_from_root(file, len(path)):
            home = homes.get(name, path[0])
            if home != path[0]:
                used.setdefault(home, file)
    return uses


def check(source: Path, show: bool) -> bool:
    uses = uses_of(source)
    try:
        order = list(graphlib.TopologicalSorter(uses).static_order())
    except graphlib.CycleError as error:
        print(f"{source.relative_to(ROOT)}: these modules import each other in a circle")
        for lower, upper in itertools.pairwise(error.args[1]):
            print(f"    {upper} uses {lower}, in {uses[upper][lower].relative_to(source)}")
        return False
    if show:
        print(source.relative_to(ROOT))
        for module in order:
            print(f"    {module}: {' '.join(sorted(uses[module]))}")
    return True


def main() -> int:
    sources = [ROOT / "src", *sorted(ROOT.glob("crates/*/src"))]
    results = [check(source, "--show" in sys.argv) for source in sources]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())

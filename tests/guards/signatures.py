"""The public functions, aggregates, operators and casts, from tests/release/signatures.txt."""

import re
from dataclasses import dataclass, field

from cluster import ROOT

LIST = ROOT / "tests/release/signatures.txt"


@dataclass
class Routine:
    """The overloads that differ only in the types of their parameters."""

    kind: str
    name: str
    parameters: tuple[str, ...]
    # The result type of each overload, by its parameters' types.
    overloads: dict[tuple[str, ...], str] = field(default_factory=dict)

    def __str__(self) -> str:
        return f"{self.name}({','.join(self.parameters)})"

    def call(self, arguments: list[str]) -> str:
        if self.kind == "cast":
            return f"({arguments[0]})::{self.name}"
        if self.kind == "operator":
            *left, right = (f"({argument})" for argument in arguments)
            return " ".join([*left, self.name, right])
        spelled = [
            f"VARIADIC {argument}" if parameter.startswith("...") else argument
            for parameter, argument in zip(self.parameters, arguments, strict=True)
        ]
        return f"{self.name}({', '.join(spelled)})"


def routines() -> list[Routine]:
    found: dict[tuple[str, str, tuple[str, ...]], Routine] = {}
    for line in LIST.read_text().splitlines():
        if parsed := _parse(line):
            kind, name, parameters, result = parsed
            key = (kind, name, tuple(parameters))
            routine = found.setdefault(key, Routine(*key))
            routine.overloads[tuple(parameters.values())] = result
    return list(found.values())


def _parse(line: str) -> tuple[str, str, dict[str, str], str] | None:
    """The kind, the name, the type of each parameter, and the result."""
    if match := re.fullmatch(r"cast (.+) -> (.+), \w+", line):
        return "cast", match[2], {"source": match[1]}, match[2]
    if match := re.fullmatch(r"operator (\S+)\((.+),(.+)\) -> (.+)", line):
        left = {} if match[2] == "NONE" else {"left": match[2]}
        return "operator", match[1], left | {"right": match[3]}, match[4]
    if match := re.fullmatch(r"(function|aggregate) (\w+)\((.*?)\) -> (.+)", line):
        return match[1], match[2], _parameters(match[3]), match[4]
    assert re.match(r"type|setting|operator (class|family)", line), f"teach the sweep: {line}"
    return None


def _parameters(text: str) -> dict[str, str]:
    """A variadic one's name starts with three dots."""
    parameters = {}
    for declaration in filter(None, text.split(", ")):
        if not declaration.startswith("OUT "):
            declaration = declaration.split(" DEFAULT ")[0].replace("VARIADIC ", "...")
            name, sql_type = declaration.replace('"', "").split(" ", 1)
            parameters[name] = sql_type
    return parameters

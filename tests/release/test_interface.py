"""What a release offers stays, and is in the manual."""

import re
from pathlib import Path

from pages import DOCS, prose_of

FOLDER = Path(__file__).parent


def signatures(db):
    db.run("LOAD 'array_ext'")
    return set(db.column((FOLDER / "signatures.sql").read_text()))


def test_the_interface_is_the_committed_list(db):
    listed, actual = set((FOLDER / "signatures.txt").read_text().splitlines()), signatures(db)
    assert sorted(listed - actual) == [], "programs may depend on these, so they must stay"
    assert sorted(actual - listed) == [], "add these to signatures.txt"


def test_every_function_has_an_entry_in_the_reference(db):
    names = {match[1] for line in signatures(db) if (match := re.match(r"\w+ (\w+)\(", line))}
    prose = "".join(prose_of(page) for page in DOCS.rglob("*.md") if page.name != "functions.md")
    described = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", prose))))
    assert len(names) > 100
    assert sorted(names - described) == []

"""The manual holds together: its links, its contents, its index and its limits."""

import re
from pathlib import Path

import pytest

from cluster import ROOT
from pages import DOCS, PAGES, prose_of, sql_of

INDEX = DOCS / "reference/functions.md"
SIGNATURES = (ROOT / "tests/release/signatures.txt").read_text()
LINK = re.compile(r"\]\(([^)\s]+)\)")
# These differ from a sibling only in the obvious way, and share its example.
LIKE_ANOTHER = re.compile(r"(?!md_)\w+|md_\w+_of")


def sections_of(page: Path) -> dict[str, str]:
    """The text under each heading, by the anchor that GitHub gives it."""
    sections = {}
    for section in re.split(r"^#+ ", page.read_text(), flags=re.MULTILINE)[1:]:
        heading = section.partition("\n")[0]
        sections[re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")] = section
    return sections


def links_of(page: Path) -> list[tuple[Path, str]]:
    """The file and the anchor of each relative link."""
    links = [link for link in LINK.findall(prose_of(page)) if "://" not in link]
    return [resolve(page, link) for link in links]


def resolve(page: Path, link: str) -> tuple[Path, str]:
    name, _, anchor = link.partition("#")
    return (page.parent / name).resolve() if name else page, anchor


def index_entries() -> list[tuple[str, str]]:
    """Each name in the index, with its link. A bar in a table is escaped."""
    entries = re.findall(r"\[`([^`]+)`\]\(([^)]+)\)", INDEX.read_text())
    return [(name.replace("\\|", "|"), link) for name, link in entries]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_and_anchor_resolves(page):
    for target, anchor in links_of(page):
        assert target.exists()
        assert not anchor or anchor in sections_of(target), f"{target}#{anchor}"


def test_the_contents_list_every_page():
    contents = DOCS / "README.md"
    listed = {target for target, _ in links_of(contents)}
    assert sorted(set(DOCS.rglob("*.md")) - listed) == [contents]


def test_the_index_has_every_function_operator_type_and_setting():
    released = re.findall(r"^(?:function|aggregate|operator) (\S+?)\(", SIGNATURES, re.MULTILINE)
    released += re.findall(r"^(?:type|setting) (\S+)", SIGNATURES, re.MULTILINE)
    assert {name for name, _ in index_entries()} == set(released)


def test_the_index_leads_to_a_description_and_an_example():
    for name, link in index_entries():
        page, anchor = resolve(INDEX, link)
        section = sections_of(page)[anchor].replace("\\|", "|")
        assert re.search(rf"`(a )?{re.escape(name)}[`( ]", section), f"{link} lacks {name}"
        if f" {name}(" in SIGNATURES and name.isidentifier() and not LIKE_ANOTHER.fullmatch(name):
            assert f"{name}(" in sql_of(page), f"{link} has no example of {name}"


@pytest.mark.parametrize("size", ["64 KiB", "128 MiB", "1 GiB"])
def test_a_limit_stands_on_one_page(size):
    pages = [ROOT / "README.md", *DOCS.rglob("*.md")]
    stating = [page.name for page in pages if re.search(rf"\b{size}", page.read_text())]
    assert stating == ["limits.md"]

"""Runs the SQL of examples/ and of the manual."""

import re

import pytest

from cluster import ROOT
from pages import DOCS, PAGES, blocks_of, rows_of, run, sql_of

# These are psql scripts, and have tests of their own.
SCRIPTS = ("tour", "scene", "samples")
EXAMPLES = sorted(path for path in ROOT.glob("examples/*.sql") if path.stem not in SCRIPTS)
LANGUAGES = DOCS / "guides/array-languages.md"
# These need files, programs or servers, and each has a test of its own that runs all its blocks.
ELSEWHERE = {
    LANGUAGES,
    DOCS / "guides/drivers.md",  # client/test_drivers.py
    DOCS / "guides/grids.md",  # client/test_grids_guide.py
    DOCS / "guides/loading.md",  # client/test_tutorial.py
    DOCS / "guides/postgis-raster.md",  # test_postgis_guide.py
    DOCS / "guides/scaling.md",  # test_cluster.py
    DOCS / "reference/files.md",  # files/test_samples.py
    DOCS / "tutorial.md",  # client/test_tutorial.py
}
PLAIN_PAGES = [page for page in PAGES if blocks_of(page) and page not in ELSEWHERE]


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_an_example_gives_the_results_it_states(db, path):
    run(db, path.read_text())


@pytest.mark.parametrize("path", PLAIN_PAGES, ids=lambda path: str(path.relative_to(ROOT)))
def test_a_page_gives_the_results_it_states(db, path):
    run(db, sql_of(path))


def test_the_tables_of_other_languages_give_the_results_they_state(db):
    page = LANGUAGES.read_text()
    db.run(sql_of(LANGUAGES))
    rows = re.findall(r"\| `([^`]*)` \| `([^`]*)` \|$", page, re.MULTILINE)
    assert len(rows) == page.count("` |\n") > 40
    for expected, sql in rows:
        (row,), error = rows_of(db, f"SELECT {sql} FROM t")
        # The tables show only the cells of an array.
        cells = re.sub(r"(\w+|\([\w ,]*\))\[[^\]]*\]=| coords=\S+", "", row)
        assert cells == expected.replace("\\|", "|"), f"{sql}\n{error or ''}"

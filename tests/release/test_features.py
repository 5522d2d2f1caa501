"""A feature has one name: sql/NAME.sql, src/functions/NAME.rs and tests/sql/test_NAME.py."""

import re

from cluster import ROOT

# These parts of the install script declare no function of the library.
WITHOUT_CODE = {"begin", "define", "finish", "side_tables", "pictures/arguments", "pictures/atlas"}
# These features have a folder of tests to themselves.
TEST_FOLDERS = {"files": "tests/files", "ownership": "tests/storage", "pictures": "tests/pictures"}


def names(folder, suffix):
    paths = (ROOT / folder).rglob(f"*{suffix}")
    return {str(path.relative_to(ROOT / folder).with_suffix("")) for path in paths}


PARTS = {name for name in names("sql", ".sql") if "array_ext--" not in name}
FEATURES = PARTS - WITHOUT_CODE


def test_every_sql_file_is_part_of_the_install_script():
    source = (ROOT / "src/lib.rs").read_text()
    listed = re.findall(r'(?m)^extension_sql_file!\("\.\./sql/([\w/]+)\.sql"', source)
    assert sorted(listed) == sorted(PARTS), "list each file once in src/lib.rs"


def test_every_feature_has_its_code_under_its_name():
    modules = {name for name in names("src/functions", ".rs") if name.split("/")[-1] != "mod"}
    assert modules == FEATURES, "sql/NAME.sql goes with src/functions/NAME.rs"


def test_every_feature_has_its_tests_under_its_name():
    tests = [TEST_FOLDERS.get(name.split("/")[0], f"tests/sql/test_{name}.py") for name in FEATURES]
    assert [path for path in tests if not (ROOT / path).exists()] == []

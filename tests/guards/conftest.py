"""Fixtures for the tests of what an ordinary role can do to a server."""

import pytest

from database import Database
from probe import Probe


@pytest.fixture
def probe(db: Database, role) -> Probe:
    """Runs statements as a role that can read every table made from now on."""
    name = role()
    db.run(f"ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO {name}")
    return Probe(db, name)

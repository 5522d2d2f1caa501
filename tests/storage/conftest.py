"""Fixtures for the tests of ownership, backups and replication."""

import pytest

from database import Database
from stored import A, B, create


@pytest.fixture
def src(db: Database) -> None:
    """The table src (id, a), holding A and B."""
    create(db, "src", A, B)

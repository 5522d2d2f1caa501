"""What a user is told when a file is decoded."""

from database import Database
from files import load


def told(db: Database, file: bytes, **options: object) -> list[str]:
    """Decodes a file into the table `t(a)`, and gives the notices about it."""
    db.run("CREATE TABLE IF NOT EXISTS t (a marray)")
    db.notices.clear()
    load(db, file, **options)
    return list(db.notices)

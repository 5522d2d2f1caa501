"""Users' triggers and ours, on one table."""

import pytest

from stored import A, B, assert_holds, create, destroy, patched, put, stored_count

pytestmark = pytest.mark.usefixtures("src")

BEFORE_OURS, AFTER_OURS = "mine", "последний"


def trigger(db, when, body, name=BEFORE_OURS, level="FOR EACH ROW"):
    db.run(f"""
        CREATE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN {body}; END $$;
        CREATE TRIGGER {name} {when} ON src {level} EXECUTE FUNCTION {name}()""")


@pytest.mark.parametrize("name", [BEFORE_OURS, AFTER_OURS])
@pytest.mark.parametrize("when", ["BEFORE", "AFTER"])
def test_an_audit_trigger_keeps_old(db, when, name):
    db.run("CREATE TABLE audit (id serial, a marray)")
    body = "INSERT INTO audit (a) VALUES (OLD.a); RETURN coalesce(NEW, OLD)"
    trigger(db, f"{when} UPDATE OR DELETE", body, name)
    db.run("UPDATE src SET a[10:19][10:19] = 7")
    destroy(db)
    assert_holds(db, "audit", A, B, patched(A, 7), patched(B, 7))


def test_an_audit_trigger_reads_a_transition_table(db):
    create(db, "audit")
    level = "REFERENCING OLD TABLE AS gone FOR EACH STATEMENT"
    trigger(db, "AFTER DELETE", "INSERT INTO audit TABLE gone; RETURN NULL", level=level)
    destroy(db)
    assert_holds(db, "audit", A, B)


def test_a_deferred_trigger_keeps_old(db):
    create(db, "audit")
    db.run("""
        CREATE FUNCTION keep() RETURNS trigger LANGUAGE plpgsql
            AS $$ BEGIN INSERT INTO audit VALUES (OLD.*); RETURN NULL; END $$;
        CREATE CONSTRAINT TRIGGER keep AFTER DELETE ON src INITIALLY DEFERRED
            FOR EACH ROW EXECUTE FUNCTION keep()""")
    destroy(db)
    assert_holds(db, "audit", A, B)


def test_a_trigger_changes_the_array(db):
    trigger(db, "BEFORE INSERT OR UPDATE", "NEW.a[10:19][10:19] := 7; RETURN NEW")
    db.run("UPDATE src SET id = 0 WHERE id = 1")
    put(db, "src", B, first_id=3)
    assert_holds(db, "src", patched(A, 7), B, patched(B, 7))


@pytest.mark.parametrize("name", [BEFORE_OURS, AFTER_OURS])
@pytest.mark.parametrize("body", ["RETURN NULL", "RETURN OLD"])
@pytest.mark.parametrize("change", ["a = a + 1", "a[10:19][10:19] = 7"])
def test_a_trigger_cancels_or_undoes_an_update(db, name, body, change):
    tiles = f"SELECT oid, tid, part FROM {db.tiles()} ORDER BY 1, 2, 3"
    before = db.all(tiles)
    trigger(db, "BEFORE UPDATE", body, name)
    db.run("BEGIN")
    db.run(f"UPDATE src SET {change}")
    assert db.all(tiles) == before
    db.run("COMMIT")
    db.vacuum_tiles()
    assert_holds(db, "src", A, B)


@pytest.mark.parametrize("name", [BEFORE_OURS, AFTER_OURS])
def test_a_trigger_cancels_an_insert_a_copy_and_a_delete(db, name):
    trigger(db, "BEFORE INSERT OR DELETE", "RETURN NULL", name)
    put(db, "src", A, first_id=3)
    with db.connect().conn.cursor().copy("COPY src FROM STDIN") as into:
        into.write_row([4, db.one("SELECT a FROM src WHERE id = 1")])
    destroy(db)
    assert stored_count(db) == 2
    assert_holds(db, "src", A, B)


@pytest.mark.parametrize("value", ["NEW.a + 1", "(SELECT a FROM src WHERE id = 2)"])
def test_a_trigger_that_changes_the_array_after_ours_is_refused(db, value):
    trigger(db, "BEFORE UPDATE", f"NEW.a := {value}; RETURN NEW", AFTER_OURS)
    error = db.fails("27000", "UPDATE src SET a = a + 2 WHERE id = 1")
    assert '"a" of "src"' in error.message_primary
    assert "~array_ext_store" in error.message_hint
    assert_holds(db, "src", A, B)


def test_a_trigger_updates_rows_that_our_after_trigger_has_not_seen_yet(db):
    body = """
        IF pg_trigger_depth() = 1 AND NEW.id = 1 THEN
            UPDATE src SET a[15:24][15:24] = 8;
            UPDATE src SET a[400:409][400:409] = 9 WHERE id = 2;
        END IF;
        RETURN NULL"""
    trigger(db, "AFTER UPDATE", body)
    db.run("UPDATE src SET a[10:19][10:19] = 7")
    db.vacuum_tiles()
    first, second = (patched(patched(cells, 7), 8, 15) for cells in (A, B))
    assert_holds(db, "src", first, patched(second, 9, 400))


def test_a_trigger_deletes_the_row_just_inserted(db):
    trigger(db, "AFTER INSERT", "DELETE FROM src WHERE id = NEW.id; RETURN NULL")
    db.run("INSERT INTO src SELECT id + 2, a FROM src")
    assert stored_count(db) == 2


def test_a_trigger_that_catches_its_own_failed_write(db):
    create(db, "log", B)
    body = """
        BEGIN INSERT INTO log VALUES (NEW.id - 2, NEW.a);
        EXCEPTION WHEN unique_violation THEN NULL; END;
        RETURN NEW"""
    trigger(db, "BEFORE INSERT", body, AFTER_OURS)
    db.run("INSERT INTO src SELECT id + 2, a + 1 FROM src")
    assert_holds(db, "src", A, B, A + 1, B + 1)
    destroy(db)
    assert_holds(db, "log", B, B + 1)


def test_a_trigger_refills_a_truncated_table(db):
    create(db, "seed", B)
    trigger(db, "AFTER TRUNCATE", "INSERT INTO src TABLE seed; RETURN NULL", level="")
    db.run("TRUNCATE src")
    destroy(db, "seed")
    assert stored_count(db) == 1
    assert_holds(db, "src", B)

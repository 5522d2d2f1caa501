"""Every public routine with its arguments at their limits, alone and in pairs.

The calls come from tests/release/signatures.txt, so a new function joins in by being listed there.
A new type of parameter needs its values in extremes.py.
"""

import itertools

import pytest

from database import SETTINGS, Database, trouble_in
from extremes import EXTREMES, KEPT, PLAIN, SETUP
from probe import Probe
from signatures import routines

# Much of this would take years. A lazy result is computed for a shorter time, tile after tile.
CALL_SECONDS = 2
RESULT_SECONDS = 0.3
# These take shapes where they are declared with a polymorphic type.
RELATIONS = {"md_distance", "md_within", "md_intersects", "md_overlaps", "md_crosses"}
# These find what to do by the name that they are called by, and do the rest alike.
SHARED = {"marray_induce", "marray_condense", "marray_condense_along", "marray_marray_order"}
SHARED |= {"marray_cellwise_step", "marray_to_scalar"}
RUNS_PER_CASE = 2
# The call itself is wrong, so it has tried nothing.
MISTAKES = {"42601", "42703", "42725", "42883"}


def kind_of(routine, parameter, sql_type):
    """The key of a parameter's values."""
    if not sql_type.startswith("any"):
        return sql_type
    is_shape = parameter in ("shape", "path", "point") or routine.name in RELATIONS
    return "shape" if is_shape else "any"


def choices(routine):
    """For each overload, the kind of each parameter. An aggregate also has its rows."""
    for types, result in routine.overloads.items():
        pairs = zip(routine.parameters, types, strict=True)
        kinds = {name: kind_of(routine, name, sql_type) for name, sql_type in pairs}
        yield kinds | ({"rows": "rows"} if routine.kind == "aggregate" else {}), result


def statement(routine, kinds, result, extremes, turn):
    """The extreme arguments are made first, so that the call gets all of its time."""
    arguments = []
    for name, kind in kinds.items():
        plain = PLAIN.get(f"{name} {kind}") or PLAIN[kind]
        arguments.append(f'"{name}"' if name in extremes else plain[turn % len(plain)])
    rows = arguments.pop() if routine.kind == "aggregate" else 1
    call = routine.call(arguments)
    value = f"consume({call}, {RESULT_SECONDS})" if result == "marray" else call
    made = "".join(f'{extreme.sql} AS "{name}", ' for name, extreme in extremes.items())
    # In a select list, generate_series makes its rows one at a time.
    return f"""SELECT count(value) FROM (
        SELECT {value} AS value FROM (
            SELECT *, generate_series(1, {rows}) AS n
            FROM (SELECT {made} allow({CALL_SECONDS}) OFFSET 0) AS made
        ) AS numbered OFFSET 0) AS results"""


def calls(routine):
    """Each case once, with the first overload that has its types."""
    found = {}
    for kinds, result in sorted(choices(routine), key=lambda choice: preference(choice[0])):
        alone = [(name, value) for name in kinds for value in EXTREMES.get(kinds[name], [])]
        paired = [(name, value) for name, value in alone if value.in_pairs]
        pairs = [(a, b) for a, b in itertools.combinations(paired, 2) if a[0] != b[0]]
        for case in [(), *((one,) for one in alone), *pairs]:
            label = "; ".join(f"{name} {kinds[name]}: {value.name}" for name, value in case)
            # An array beside a second argument is tried with each of that one's plain values.
            turns = range(plain_turns(kinds, dict(case))) if len(case) < 2 else [len(found)]
            for turn in turns:
                sql = statement(routine, kinds, result, dict(case), turn)
                found.setdefault((label, turn if len(case) < 2 else 0), sql)
    return {f"{label} #{turn}": sql for (label, turn), sql in found.items()}


def preference(kinds):
    """Arrays before scalars, and axes by name, so that the plain arguments fit."""
    order = {"marray": 0, "any": 0, "shape": 0, "mdomain": 1, "text": 2}
    return [order.get(kind, 3) for kind in kinds.values()]


def plain_turns(kinds, extremes):
    if not any(kinds[name] == "marray" for name in extremes):
        return 1
    plain = [PLAIN.get(f"{name} {kind}") or PLAIN[kind] for name, kind in kinds.items()]
    return max(map(len, plain))


def test_every_routine_has_arguments_that_fit(db):
    """Runs the plain call of each, so that the sweep cannot fall behind the list."""
    db.run(SETUP)
    for routine in routines():
        sql = calls(routine)[" #0"]
        try:
            db.run(sql)
        except Exception as error:
            assert error.sqlstate not in MISTAKES, f"{sql}: {error}"


@pytest.fixture(scope="module")
def sweeper(sandbox):
    """An ordinary role on a server of its own, whose log is long."""
    with (
        sandbox.cluster(**SETTINGS, log_error_verbosity="terse") as cluster,
        Database(cluster, "postgres") as admin,
    ):
        admin.run("""CREATE EXTENSION array_ext; CREATE ROLE sweeper LOGIN;
            GRANT CREATE ON DATABASE postgres TO sweeper;
            GRANT CREATE ON SCHEMA public TO sweeper""")
        user = admin.connect("sweeper")
        user.run(SETUP)
        user.run("SELECT md_create_atlas('atlas')")
        for name, query in KEPT.items():
            keep(user, name, query)
        yield Probe(admin, "sweeper")


def keep(user, name, query):
    """Uncompressed, since PostgreSQL cannot be interrupted while it decompresses."""
    user.run(f"CREATE UNLOGGED TABLE {name} (value) AS {query} WITH NO DATA")
    user.run(f"ALTER TABLE {name} ALTER value SET STORAGE external")
    user.run(f"INSERT INTO {name} {query}")


def implementation(admin, routine):
    """The C function behind a routine's overloads on arrays, with its number of parameters."""
    functions = {
        "function": "SELECT oid FROM pg_proc WHERE proname = %s",
        "operator": "SELECT oprcode FROM pg_operator WHERE oprname = %s",
        "aggregate": "SELECT aggtransfn FROM pg_aggregate WHERE aggfnoid::text = %s",
        "cast": "SELECT castfunc FROM pg_cast WHERE casttarget = %s::regtype",
    }
    query = f"""SELECT min(prosrc) FROM pg_proc WHERE probin LIKE '%%array_ext'
        AND pronargs = %s AND oid IN ({functions[routine.kind]})"""
    symbol = admin.one(query, len(routine.parameters) + (routine.kind == "aggregate"), routine.name)
    return symbol, routine.kind, len(routine.parameters)


def share_of(admin, routine):
    """Routines that one C function serves, such as sin and cos, take turns at the cases."""
    own = implementation(admin, routine)
    if own[0] not in SHARED:
        return list(calls(routine).items())
    peers = [other for other in routines() if implementation(admin, other) == own]
    position = peers.index(routine)
    cases = list(calls(routine).items())
    return cases[:1] + [
        case for n, case in enumerate(cases[1:]) if (n + position) % len(peers) < RUNS_PER_CASE
    ]


@pytest.mark.soak
@pytest.mark.parametrize("routine", routines(), ids=str)
def test_no_call_ends_a_connection_or_keeps_a_cancel_waiting(sweeper, routine):
    cluster = sweeper.admin.cluster
    cluster.logfile.write_text("")
    faults = {}
    outcomes = []
    for label, sql in share_of(sweeper.admin, routine):
        outcome = sweeper.run(sql, "BEGIN")
        outcomes.append(outcome)
        found = outcome.faults()
        if outcome.sqlstate in MISTAKES:
            found.append(f"not a valid call: {outcome.message}")
        if found:
            faults[label] = found
    longest = max(outcome.longest_wait for outcome in outcomes)
    seconds = sum(outcome.seconds for outcome in outcomes)
    print(f"{routine}: {len(outcomes)} calls in {seconds:.0f} s, longest wait {longest:.2f} s")
    for label, found in faults.items():
        print(f"    {label}: {found}")
    assert trouble_in(cluster.log()) == []
    assert faults == {}

"""`make demo-cluster`: runs the queries of docs/guides/scaling.md on throwaway shards."""

import re
import signal
import sys

from cluster import ROOT, Sandbox
from shards import Shards

STATISTICS = "SELECT slab, md_one(md_max(a)) AS max FROM slabs GROUP BY slab ORDER BY slab;"


def show(shards: Shards, sql: str) -> None:
    before = shards.bytes_from_shards()
    done = shards.coordinator.run("psql", "-Xq", stdin=sql)
    print(f"{sql}\n\n{done.stdout}{done.stderr}".rstrip())
    print(f"-- {shards.bytes_from_shards() - before:,} bytes came from the shards\n", flush=True)


def main(profile: str = "release") -> None:
    with Sandbox(profile) as sandbox, Shards(sandbox) as shards:
        size = """SELECT pg_size_pretty(sum(pg_table_size(md_side_table(oid))))
            FROM pg_class WHERE relnamespace = 'public'::regnamespace"""
        sizes = " and ".join(shard.psql(size).strip() for shard in shards.shards)
        print(f"-- Two shards hold {sizes} of tiles. examples/cluster/ has their set-up.\n")
        for block in re.findall(
            r"```sql\n(.*?)```", (ROOT / "docs/guides/scaling.md").read_text(), re.S
        ):
            show(shards, re.sub(r"-- =>.*\n", "", block).strip())

        print("-- With a shard down, a query that needs it fails.")
        shards.shards[1].stop()
        show(shards, STATISTICS)
        print("-- Its standby can answer instead.")
        show(
            shards, f"ALTER SERVER shard1 OPTIONS (SET host '{shards.standby.path}');\n{STATISTICS}"
        )


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)

"""`make demo`, `make psql` and `make tutorial`, each on a throwaway server.

MARRAY_FILE names a file for the first two to load.
"""

import os
import signal
import subprocess
import sys
from pathlib import Path

from cluster import ROOT, Cluster, Sandbox

DATABASE = "demo"


def interact(*command: str | Path, environment: dict[str, str], folder: Path | None = None) -> int:
    print("This server and its data are removed when you quit.", flush=True)
    # At the prompt, Ctrl-C belongs to psql or the shell.
    signal.signal(signal.SIGINT, lambda *_: None)
    return subprocess.call(command, env=environment, cwd=folder)


def tutorial(cluster: Cluster, profile: str, folder: Path) -> int:
    """Opens the user's shell beside the samples, with psql and marray set up for the server."""
    client = ROOT / "target" / ("debug" if profile == "dev" else profile)
    path = os.pathsep.join([str(client), str(cluster.sandbox.bindir), os.environ["PATH"]])
    environment = cluster.environment() | {"PGDATABASE": DATABASE, "PATH": path}

    folder.mkdir(parents=True, exist_ok=True)
    samples = ["psql", "--no-psqlrc", "--file", str(ROOT / "examples/samples.sql")]
    if status := subprocess.call(samples, env=environment, cwd=folder):
        return status
    print(f"This is a new shell in {folder}, with scene.tif and sea.nc.")
    print("Follow docs/tutorial.md here, and type `exit` to quit.")
    return interact(os.environ.get("SHELL", "sh"), environment=environment, folder=folder)


def main(mode: str, profile: str = "release", folder: str = "target/tutorial") -> int:
    file = os.environ.get("MARRAY_FILE")
    if file and not (Path(file).is_file() and os.access(file, os.R_OK)):
        print(f"cannot read the file {file!r}", file=sys.stderr)
        return 2

    with Sandbox(profile) as sandbox:
        cluster = sandbox.cluster(shared_buffers="256MB", max_wal_size="4GB")
        cluster.psql(f"CREATE DATABASE {DATABASE}")
        cluster.psql("CREATE EXTENSION array_ext", DATABASE)
        cluster.psql(f"ALTER DATABASE {DATABASE} SET array_ext.match = strict")
        if mode == "tutorial":
            return tutorial(cluster, profile, ROOT / folder)

        psql = [str(sandbox.bindir / "psql"), "--dbname", DATABASE]
        script = [*psql, "--no-psqlrc", "--quiet", "--set=ON_ERROR_STOP=1", "--pset=pager=off"]
        if file:
            script.append(f"--set=file={sandbox.share(Path(file))}")

        def run(*command: str | Path) -> int:
            return subprocess.call(command, env=cluster.environment())

        if mode == "demo":
            return run(*script, "--file", ROOT / "examples/tour.sql")
        if file:
            if status := run(*script, "--file", ROOT / "examples/scene.sql"):
                return status
            print("Your file is in the table scenes (id, img).")
        return interact(*psql, environment=cluster.environment())


if __name__ == "__main__":
    try:
        sys.exit(main(*sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)

# demo            a short tour on a throwaway server; FILE=scene.tif runs it on your file
# psql            a prompt on a throwaway server; FILE=scene.tif loads your file into `scenes`
# demo-cluster    queries over shards and a standby, on throwaway servers
# install         the extension, into the PostgreSQL that PG_CONFIG names
# install-client  the marray client, as `cargo install` does
# package         a .deb and a tarball of both, in target/dist
#
# test            every test: test-crates, test-sql, test-forced and test-18
# test-sql        the tests against a server; ARGS='-k copy' picks some
# test-forced     the storage tests, with every query compiled and parallel
# test-16 test-18 the SQL and storage tests on that PostgreSQL
# soak            the long crash, load and backup runs, and every function at its limits
# lint            formatting and static checks
# pictures        draws the pictures of the manual anew
#
# bench           against PostGIS raster, Zarr, TensorStore, TileDB and NumPy; ARGS=--help has options
# bench-scaling   more data, long use, other settings, small rows, arithmetic; ARGS names some
# bench-large     memory and cancel latency on a 4 GiB array; GIB=1 for another size
# bench-client    loading and exporting a 3 GiB file; GIB=1 for another size
# bench-pictures  symbol recognition, a million symbols, and the R+-tree against an R-tree

PG_CONFIG ?= $(shell scripts/find-pg-config)
override PG_CONFIG := $(PG_CONFIG)
export PG_CONFIG
# With this, pgrx needs no `cargo pgrx init`.
export PGRX_PG_CONFIG_PATH := $(PG_CONFIG)
# A file name reaches the script through the environment, unexpanded by make or the shell.
unexport FILE
export MARRAY_FILE := $(value FILE)

VENV := target/venv
PYTEST := $(VENV)/bin/python -m pytest
# The guards that depend on the inner workings of PostgreSQL.
VERSIONED_GUARDS := $(addprefix tests/guards/test_,backstop.py callers.py identity.py timeouts.py)
BENCH := PYTHONPATH=scripts:tests:tests/pictures $(VENV)/bin/python

.PHONY: demo psql demo-cluster install install-client package
.PHONY: test test-crates test-sql test-forced test-16 test-18 soak lint pictures
.PHONY: bench bench-scaling bench-large bench-client bench-pictures
.PHONY: extension-dev extension-release extension-16 extension-18 client-dev client-release
.PHONY: tools venv drivers postgis peers
.NOTPARALLEL:

demo psql: extension-release
	@python3 scripts/demo.py $@

demo-cluster: extension-release
	@python3 scripts/demo_cluster.py

install: extension-release
	$$(test -w "$$("$(PG_CONFIG)" --pkglibdir)" || echo sudo) scripts/install "$(PG_CONFIG)"

install-client:
	@scripts/setup client
	cargo install --locked --path crates/marray-cli --target-dir target

package: extension-release client-release
	@scripts/package release target/dist

test: test-crates test-sql test-forced test-18

# The client is tested by test-sql. Its dependencies turn on features that the extension lacks.
test-crates: tools
	cargo test --locked --workspace --exclude array_ext --exclude marray-cli

# The test of pg_upgrade needs the extension for 18.
test-sql: extension-18 extension-dev client-dev venv drivers postgis
	$(PYTEST) --numprocesses 2 $(ARGS)

test-forced: extension-18 extension-dev venv
	$(PYTEST) --numprocesses 2 --forced-plans $(or $(ARGS),tests/storage)

test-16 test-18: test-%: extension-% venv
	PG_CONFIG=$$(scripts/other-pg-config $*) $(PYTEST) --numprocesses 2 \
		$(or $(ARGS),tests/sql tests/storage tests/format tests/test_examples.py $(VERSIONED_GUARDS))

soak: extension-dev venv
	$(PYTEST) -m soak --numprocesses 2 --dist load -rA --timeout 0 $(ARGS)

lint: tools venv
	@scripts/setup client
	cargo fmt --all --check
	cargo clippy --locked --workspace --all-targets -- -D warnings
	$(VENV)/bin/ruff check
	$(VENV)/bin/ruff format --check
	$(VENV)/bin/mypy

pictures: extension-dev client-dev venv
	MARRAY_REDRAW=1 $(PYTEST) -k 'test_the_tutorial or picture_in_the_manual'

bench: extension-release peers postgis
	$(BENCH) bench/compare.py $(ARGS)

bench-scaling: extension-release venv
	$(BENCH) bench/scaling.py $(ARGS)

bench-large: extension-release venv
	$(BENCH) bench/large_array.py $(GIB)

bench-client: extension-release client-release venv
	$(BENCH) bench/load_export.py $(GIB)

bench-pictures: extension-release venv
	$(BENCH) bench/recognition.py
	$(BENCH) bench/symbols.py
	cargo run --locked --package marray --example index_experiment

extension-dev extension-release: extension-%: tools
	scripts/build $*

extension-16 extension-18: extension-%: tools venv
	PG_CONFIG=$$(scripts/other-pg-config $*) scripts/build dev

# The tests also run the example, which is the recipe for the Rust driver.
client-dev:
	@scripts/setup client
	cargo build --locked --package marray-cli --bins --examples

client-release:
	@scripts/setup client
	cargo build --locked --package marray-cli --release

tools:
	@scripts/setup build

venv:
	@scripts/setup venv $(VENV)

drivers:
	@scripts/setup drivers target/drivers

postgis:
	@scripts/setup postgis

peers: venv
	@$(VENV)/bin/python -m pip install --quiet --requirement bench/requirements.txt

# demo            a short tour on a throwaway server; FILE=scene.tif runs it on your file
# psql            a prompt on a throwaway server; FILE=scene.tif loads your file into `scenes`
# tutorial        a shell on a throwaway server, with the client and the samples of docs/tutorial.md
# demo-cluster    queries over shards and a standby, on throwaway servers
# install         the extension, into the PostgreSQL that PG_CONFIG names
# install-client  the marray client, as `cargo install` does
# package         a .deb and a tarball of both, in target/dist
#
# test            every test on your PostgreSQL: test-crates, test-sql and test-forced
# test-crates     the Rust tests, and the examples in doc comments
# test-sql        the tests against a server; ARGS='-k copy' picks some
# test-forced     the storage tests, with every query compiled and parallel
# test-core       the SQL and storage tests, which need neither the client nor PostGIS
# test-16 -17 -18 test-core on that PostgreSQL, from conda-forge; test-18 also upgrades to it
# test-18-brief   the part of test-18 that is most likely to differ between versions; CI runs it
# soak            the long crash, load and backup runs, and every function at its limits
# lint            formatting and static checks
# pictures        draws the pictures of the manual anew
#
# bench           against PostGIS raster, Zarr, TensorStore, TileDB and NumPy; ARGS=--help has options
# bench-scaling   more data, long use, other settings, small rows, arithmetic; ARGS names some
# bench-large     memory and cancel latency on a 4 GiB array; GIB=1 for another size
# bench-pairing   what the check of coordinates adds to small queries
# bench-client    loading and exporting a 3 GiB file (GIB=1 for another size), TIFF against GDAL, and a window of a COG by URL
# bench-reproject a bilinear reprojection against GDAL, and the memory of one of 4 GiB; ARGS=--help has options
# bench-pictures  symbol recognition, a million symbols, and the R+-tree against an R-tree

PG_CONFIG ?= $(shell scripts/find-pg-config)
override PG_CONFIG := $(PG_CONFIG)
export PG_CONFIG
# With this, pgrx needs no `cargo pgrx init`.
export PGRX_PG_CONFIG_PATH := $(PG_CONFIG)
# A file name reaches the script through the environment, unexpanded by make or the shell.
unexport FILE
export MARRAY_FILE := $(value FILE)

MAJOR = $(shell "$(PG_CONFIG)" --version | sed 's/^PostgreSQL \([0-9]*\).*/\1/')
FEATURES = --no-default-features --features array_ext/pg$(MAJOR)

VENV := target/venv
PYTEST := $(VENV)/bin/python -m pytest
# The guards that depend on the inner workings of PostgreSQL.
VERSIONED_GUARDS := $(addprefix tests/guards/test_,backstop.py callers.py identity.py timeouts.py)
CORE_TESTS := tests/sql tests/storage tests/format tests/test_examples.py $(VERSIONED_GUARDS)
# Of those, the ones that reach far into PostgreSQL. The rest test the engine, which is the same on
# every version, or are slow.
BOUNDARY_FEATURES := aggregates apply assign bad_input casts catalog errors gist io odd_calls subset
BOUNDARY_TESTS := tests/storage tests/format tests/test_examples.py \
	$(BOUNDARY_FEATURES:%=tests/sql/test_%.py) $(filter-out %timeouts.py,$(VERSIONED_GUARDS)) \
	$(patsubst %,--ignore-glob='*/test_%.py',disk released released_dumps released_moves)
# The others spend their time on copying or on making tables, which no plan changes.
FORCED_TESTS := tests/storage \
	$(patsubst %,--ignore-glob='*/test_%.py',backup citus disk released* replication twins)
BENCH := PYTHONPATH=scripts:tests:tests/client:tests/pictures $(VENV)/bin/python

.PHONY: demo psql tutorial demo-cluster install install-client package
.PHONY: test test-crates test-sql test-forced test-core test-16 test-17 test-18 test-18-brief
.PHONY: soak lint pictures
.PHONY: bench bench-scaling bench-large bench-pairing bench-client bench-reproject bench-pictures
.PHONY: extension-dev extension-release client-dev client-release
.PHONY: tools venv drivers postgis repack seaweedfs peers
.NOTPARALLEL:

demo psql: extension-release
	@python3 scripts/demo.py $@

tutorial: extension-release client-release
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

test: test-crates test-sql test-forced

# Cargo reuses what it compiled for the extension when that is in the list, and likewise for
# marray-cli. The two ask different features of their dependencies, so each has its own command.
test-crates: tools
	cargo test --locked --workspace --exclude marray-cli --exclude marray-client $(FEATURES)
	@scripts/setup client
	cargo test --locked --doc --package marray-client --package marray-cli

test-sql: extension-dev client-dev venv drivers postgis repack seaweedfs
	$(PYTEST) --numprocesses 2 $(ARGS)

test-forced: extension-dev venv
	$(PYTEST) --numprocesses 2 --forced-plans $(or $(ARGS),$(FORCED_TESTS))

test-core: extension-dev venv
	$(PYTEST) --numprocesses 2 $(or $(ARGS),$(CORE_TESTS))

test-16 test-17: test-%:
	other=$$(scripts/other-pg-config $*) && $(MAKE) test-core PG_CONFIG="$$other"

test-18: extension-dev
	other=$$(scripts/other-pg-config 18) && $(MAKE) test-core PG_CONFIG="$$other" && \
		PG_CONFIG_18="$$other" $(PYTEST) -m upgrade tests/storage

test-18-brief:
	$(MAKE) test-18 ARGS="$(BOUNDARY_TESTS)"

soak: extension-dev venv
	$(PYTEST) -m soak --numprocesses 2 --dist load -rA --timeout 0 $(ARGS)

lint: tools venv
	@scripts/setup client
	cargo fmt --all --check
	$(VENV)/bin/python scripts/check_layers.py
	cargo clippy --locked --workspace --all-targets $(FEATURES) -- -D warnings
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

bench-pairing: extension-release venv
	$(BENCH) bench/pairing.py

bench-client: extension-release client-release venv
	$(BENCH) bench/load_export.py $(GIB)
	$(BENCH) bench/export_tiff.py $(GIB)
	$(BENCH) bench/remote_window.py
	$(BENCH) bench/load_grib.py $(GIB)

bench-reproject: extension-release venv
	$(BENCH) bench/reproject.py $(ARGS)

bench-pictures: extension-release venv
	$(BENCH) bench/recognition.py
	$(BENCH) bench/symbols.py
	cargo run --locked --package marray --example index_experiment

extension-dev extension-release: extension-%: tools
	scripts/build $*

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

repack:
	@scripts/setup repack

seaweedfs:
	@scripts/setup seaweedfs

peers: venv
	@$(VENV)/bin/python -m pip install --quiet --requirement bench/requirements.txt

"""NetCDF, against the netCDF4 library."""

import io

import h5py
import numpy as np
import pytest

from files import (
    NUMBERS,
    add,
    assert_same,
    attrs,
    band,
    literal,
    load,
    make_netcdf,
    netcdf,
    random,
    refused,
    save,
    store,
    unwritable,
)

KINDS = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4"]
CLASSIC_TYPES = ["int8", "int16", "int32", "float32", "float64"]
each_kind = pytest.mark.parametrize("kind", KINDS)
both_containers = pytest.mark.parametrize("kind", [KINDS[0], KINDS[-1]])


def one_variable(kind, cells, **attributes):
    return make_netcdf(lambda file: add(file, "v", ["x"], cells, **attributes), kind)


@each_kind
def test_every_type_is_read_from_fixed_and_record_variables(db, kind):
    types = NUMBERS if kind in KINDS[2:] else CLASSIC_TYPES

    def fill(file):
        file.createDimension("time", None)
        for dtype in types:
            add(file, f"fixed_{dtype}", ["y", "x"], random(dtype, 3, 5))
            add(file, f"record_{dtype}", ["time", "y", "x"], random(dtype, 4, 3, 5))

    file = make_netcdf(fill, kind)
    for dtype in types:
        load(db, file, variable=f"fixed_{dtype}")
        assert_same(band(db), random(dtype, 3, 5))
        load(db, file, variable=f"record_{dtype}")
        assert_same(band(db), random(dtype, 4, 3, 5))
    assert db.one("SELECT md_domain(a)::text FROM t") == "[time(0:3),y(0:2),x(0:4)]"


def test_a_lone_record_variable_is_not_padded_and_may_be_streamed(db):
    def fill(file):
        file.createDimension("time", None)
        add(file, "v", ["time", "x"], random("int16", 4, 3))

    file = make_netcdf(fill, "NETCDF3_CLASSIC")
    for variant in (file, file[:4] + b"\xff" * 4 + file[8:]):
        load(db, variant)
        assert_same(band(db), random("int16", 4, 3))


@pytest.mark.parametrize(
    "layout",
    [
        {"contiguous": True},
        {"chunksizes": (1, 150, 200), "zlib": True},
        {"chunksizes": (80, 7, 9), "zlib": True, "shuffle": True, "fletcher32": True},
    ],
)
def test_chunks_and_filters(db, layout):
    cells = random("int16", 80, 150, 200) // 2
    load(db, make_netcdf(lambda file: add(file, "v", "tyx", cells, layout=layout)))
    with netcdf(save(db, "netcdf")) as written:
        assert_same(written["v"][:], cells)


def test_groups_big_endian_cells_and_scalars(db):
    def fill(file):
        add(file, "x", ["x"], np.array([5.0, 6.0]))
        group = file.createGroup("forecast")
        group.createVariable("wind", ">i4", ["x"], endian="big")[:] = [1, 2]
        group["wind"].setncattr_string("units", "m/s")
        file.createVariable("height", "f4")[...] = 2.5

    file = make_netcdf(fill)
    load(db, file)
    assert attrs(db) == {"variable": "wind", "units": "m/s"}
    with netcdf(save(db, "netcdf")) as written:
        assert (written["wind"][:].tolist(), written["x"][:].tolist()) == ([1, 2], [5, 6])
    load(db, file, variable="/forecast/wind")
    assert band(db).tolist() == [1, 2]
    load(db, file, variable="height")
    assert db.one("SELECT a::float8 FROM t") == 2.5


@both_containers
def test_cells_that_were_never_written_are_null(db, kind):
    def fill(file):
        file.createDimension("time", None)
        add(file, "time", ["time"], np.arange(3.0))
        add(file, "v", ["time"], np.array([7], "int32"))

    load(db, make_netcdf(fill, kind))
    assert band(db).tolist() == [7, None, None]


@both_containers
@pytest.mark.parametrize(
    ("dtype", "stored", "attributes", "expected"),
    [
        ("f4", [1, np.nan, 1e20], {"_FillValue": 1e20}, [1, None, None]),
        ("f4", [1, -999.9], {"missing_value": np.float64(-999.9)}, [1, None]),
        ("i2", [1, 8, 9], {"missing_value": np.array([8, 9], "i2")}, [1, None, None]),
        ("i2", [1, -9], {"missing_value": "-9"}, [1, None]),
        ("i2", [0, 1], {"missing_value": np.nan}, [0, 1]),
        ("i2", [-1, 0, 5, 6], {"valid_range": np.array([0, 5], "i2")}, [None, 0, 5, None]),
        ("f8", [-1, 0], {"valid_min": 0.0}, [None, 0]),
        ("i1", [-127, 1], {}, [-127, 1]),
        ("i1", [-1, -2, 1], {"_Unsigned": "true", "_FillValue": -1}, [None, 254, 1]),
        (
            "i2",
            [-5, -6, 1],
            {"_Unsigned": "true", "valid_range": np.array([0, -6], "i2")},
            [None, 65530, 1],
        ),
        ("i2", [4, -1], {"scale_factor": 0.5, "add_offset": 10.0, "_FillValue": -1}, [12, None]),
        ("i2", [400], {"scale_factor": 0.5, "valid_range": np.array([0.0, 300.0])}, [200]),
    ],
)
def test_missing_values_signs_and_packing(db, kind, dtype, stored, attributes, expected):
    load(db, one_variable(kind, np.array(stored, dtype), **attributes))
    assert band(db).tolist() == expected


def test_a_nan_fill_value_on_an_integer_variable_makes_no_null(db):
    # The library refuses to write this, so the attribute gets its name afterwards.
    file = one_variable("NETCDF3_CLASSIC", np.array([0, 1], "int16"), xFillValue=np.nan)
    load(db, file.replace(b"xFillValue", b"_FillValue"))
    assert band(db).tolist() == [0, 1]
    assert "nodata" not in attrs(db)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_unpacked_cells_have_the_type_of_the_scale(db, dtype):
    scale, offset = np.array([0.3052037, 1.7], dtype)
    file = one_variable("NETCDF4", random("int16", 99), scale_factor=scale, add_offset=offset)
    load(db, file)
    with netcdf(file) as reference:
        assert_same(band(db), reference["v"][:])


def test_raw_cells_go_back_with_their_packing(db):
    attributes = {"scale_factor": 0.5, "_FillValue": -1, "_Unsigned": "true"}
    load(db, one_variable("NETCDF4", np.array([4, -1, -2], "int16"), **attributes), raw=True)
    assert_same(band(db), np.array([4, 65535, 65534], "uint16"))
    with netcdf(save(db, "netcdf")) as written:
        assert written["v"][:].tolist() == [2, None, 32767]


def climate(file):
    time = {"units": "days since 2001-1-1", "calendar": "360_day", "bounds": "time_bnds"}
    add(file, "time", ["time"], np.array([15.0, 45.0, 59.5]), **time)
    add(file, "time_bnds", ["time", "bnds"], np.zeros((3, 2)))
    add(file, "lat", ["lat"], np.array([0.3, 0.2, 0.1], "float32"), units="degrees_north")
    add(file, "area", ["lat"], np.ones(3))
    add(file, "pr", ["time", "lat"], random("float32", 3, 3), units="mm", source="model")
    add(file, "tas", ["time", "lat"], random("int16", 3, 3), units="K", source="model")
    file.title = "A climate"


@both_containers
def test_the_largest_variables_are_the_bands_unless_some_are_chosen(db, kind):
    file = make_netcdf(climate, kind)
    load(db, file)
    assert db.one("SELECT md_type(a) FROM t") == "(pr float32,tas int16)"
    assert attrs(db) == {"source": "model", "bands": {"pr": {"units": "mm"}, "tas": {"units": "K"}}}
    load(db, file, variable=["tas", "pr"])
    assert db.one("SELECT md_type(a) FROM t") == "(tas int16,pr float32)"
    load(db, file, variable="tas")
    assert attrs(db) == {"source": "model", "units": "K", "variable": "tas"}
    assert "pr(time,lat)" in refused(db, "22023", file, variable="rain")
    assert "pr(time,lat), area(lat)" in refused(db, "22023", file, variable=["pr", "area"])


def test_variables_of_one_size_on_different_grids_need_a_choice(db):
    def fill(file):
        add(file, "u", ["x"], np.ones(3))
        add(file, "v", ["y"], np.ones(3))

    message = refused(db, "22023", make_netcdf(fill))
    assert message == 'the netcdf file has u(x), v(y): choose with option "variable"'


@both_containers
def test_coordinates_calendars_and_attributes_come_back(db, kind):
    file = make_netcdf(climate, kind)
    load(db, file)
    with netcdf(file) as original, netcdf(save(db, "netcdf", "a[1:2][1:2]")) as written:
        assert written["time"][:].tolist() == [45, 59.5]
        assert (written["time"].units, written["time"].calendar) == (
            "days since 2001-1-1",
            "360_day",
        )
        assert written["lat"][:].tobytes() == original["lat"][1:].tobytes()
        for name in ("pr", "tas"):
            assert_same(written[name][:], original[name][1:, 1:])
            assert written[name].units == original[name].units


def test_cells_are_selected_by_the_date_and_latitude_in_the_file(db):
    load(db, make_netcdf(climate), variable="tas")
    selected = "md_sel(md_sel(a, 'time', '2001-02-30'), 'lat', 0.2, 0.3)"
    assert_same(band(db, selected), random("int16", 3, 3)[2, :2])


@both_containers
def test_a_file_is_described(db, kind):
    description = db.one("SELECT md_describe(%s)", make_netcdf(climate, kind))
    variables = {variable.pop("name"): variable for variable in description.pop("variables")}
    assert description == {"format": "netcdf", "attributes": {"title": "A climate"}}
    assert set(variables) == {"time", "time_bnds", "lat", "area", "pr", "tas"}
    assert variables["tas"] == {
        "type": "int16",
        "shape": [3, 3],
        "axes": ["time", "lat"],
        "attributes": {"units": "K", "source": "model"},
    }


@pytest.mark.parametrize("dtype", NUMBERS)
def test_every_type_is_written_with_its_nulls(db, dtype):
    cells = np.ma.masked_equal(np.where(random("bool", 3, 5), random(dtype, 3, 5), 7), 7)
    store(db, "%s::marray", literal(cells))
    file = save(db, "netcdf", variable="v", **({} if "float" in dtype else {"nodata": 7}))
    with netcdf(file) as written:
        # GDAL would find the large ones negative.
        assert_same(written["v"][:], cells.astype("float64") if dtype == "uint32" else cells)
    load(db, file)
    assert_same(band(db), cells)


@pytest.mark.parametrize("dtype", ["bool", "int8", "uint8", "int16", "uint16"])
def test_no_value_is_lost_to_a_default_fill_value(db, dtype):
    cells = np.arange(1 << 16).astype(dtype)
    store(db, "%s::marray", literal(cells))
    load(db, save(db, "netcdf"))
    assert_same(band(db), cells)


def test_what_cannot_be_read_or_written_is_named(db):
    file = make_netcdf(lambda file: add(file, "name", ["x"], np.array([b"a"], "S1")), KINDS[0])
    assert refused(db, "0A000", file) == "cannot read netcdf file with no variable of numbers"
    assert 'variable "name", which is not of numbers' in refused(db, "0A000", file, variable="name")
    assert 'the name "a/b"' in unwritable(db, "0A000", "{1}", "netcdf", variable="a/b")
    assert "null cells" in unwritable(db, "22004", "{1,NULL}", "netcdf")


def test_plain_hdf5_in_which_groups_contain_each_other(db):
    file, cells = io.BytesIO(), random("int32", 3, 4)
    with h5py.File(file, "w") as root:
        root["a/b/cells"] = cells
        root["a/b/up"] = root["a"]
    load(db, file.getvalue())
    assert_same(band(db), cells)


@pytest.mark.parametrize("reference", ["link", "storage", "virtual"])
def test_no_file_that_a_header_names_is_opened(db, cluster, reference):
    # Where the server may read, so that only our refusal keeps it out.
    other, file = cluster.logfile.with_name("other.h5"), io.BytesIO()
    with h5py.File(other, "w") as root:
        root["v"] = np.ones(4, "int8")
    other.chmod(0o644)
    assert db.one("SELECT pg_read_binary_file(%s)", str(other)) == other.read_bytes()
    with h5py.File(file, "w") as root:
        if reference == "link":
            root["v"] = h5py.ExternalLink(str(other), "v")
        elif reference == "storage":
            root.create_dataset("v", (4,), "int8", external=[(str(other), 0, 4)])
        else:
            layout = h5py.VirtualLayout((4,), "int8")
            layout[:] = h5py.VirtualSource(str(other), "v", (4,))
            root.create_virtual_dataset("v", layout)
    assert "cannot read netcdf file with" in refused(db, "0A000", file.getvalue())

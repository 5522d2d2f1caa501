"""All that a NetCDF file says of its axes comes back, as xarray sees it."""

import numpy as np
import pytest
import xarray

from files import add, by_xarray, in_xarray, load, make_netcdf, netcdf, random, save, store

both_containers = pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF4"])
TENTHS = {
    "arange": np.arange(0, 360, 0.1),
    "centres": np.arange(3600) * 0.1 - 179.95,
    "linspace": np.linspace(-180, 179.9, 3600),
    "rounded": np.arange(-1800, 1800) / 10,
    "twelfths": np.arange(3600) / 12,
    "single steps": np.arange(3600, dtype="float32") * np.float32(0.1),
    "uneven": np.sqrt(np.arange(3600)),
}


def along(name, values, **attributes):
    cells = np.arange(len(values), dtype="float32")
    return xarray.Dataset({"v": (name, cells)}, {name: (name, values, attributes)})


def everything(db):
    return db.one("SELECT md_coords_info(a, true) FROM t")


def exported(db, expression="a", **options):
    return in_xarray(save(db, "netcdf", expression), **options)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("made", TENTHS)
def test_an_axis_has_the_same_bits_and_type(db, made, dtype):
    values = TENTHS[made].astype(dtype)
    load(db, by_xarray(along("lon", values, units="degrees_east")))
    for expression, part in {
        "a": values,
        "a[1703:2900]": values[1703:2901],
        "md_flip(a, 0)": values[::-1],
        "md_step(a[7:], '{3}')": values[7::3],
        "md_concat(a[:99], a[100:], 0)": values,
        "a[1237]": values[1237],
    }.items():
        written = exported(db, expression).lon.values
        assert (written.dtype, written.tobytes()) == (part.dtype, part.tobytes()), expression


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_short_decimals_need_no_list(db, dtype):
    load(db, by_xarray(along("lon", TENTHS["rounded"].astype(dtype))))
    assert "auxiliary" not in everything(db)
    assert set(db.one("SELECT md_coords_info(a) FROM t")["axes"][0]) == {"first", "step"}


@pytest.mark.parametrize("dtype", ["int8", "int16", "int32"])
def test_integers_keep_their_type_while_they_are_whole(db, dtype):
    load(db, by_xarray(along("level", np.array([1, 2, 3, 4], dtype))))
    assert exported(db).level.dtype == dtype
    assert exported(db, "md_coarsen(a, '{2}', 'avg')").level.values.tolist() == [1.5, 3.5]


def test_only_integers_that_need_it_make_a_file_cdf5(db):
    for last, version in [(9, 2), (2**60 + 1, 5)]:
        load(db, by_xarray(along("id", np.array([1, 2, last]))))
        assert save(db, "netcdf")[3] == version
        assert exported(db).id.values.tolist() == [1, 2, last]


@pytest.mark.parametrize("past", [[1, 101, 201, 333], [1, 101, 201, 301], [0, 512, 1024, 1536]])
def test_nanoseconds_are_exact(db, past):
    counts = np.array(past) + 1_700_000_000 * 10**9
    load(db, by_xarray(along("time", counts, units="nanoseconds since 1970-01-01")))
    for expression, part in {"a": counts, "(a + 1)[1:]": counts[1:], "a[2]": counts[2]}.items():
        assert exported(db, expression).time.values.astype("int64").tolist() == part.tolist()


@pytest.mark.parametrize(("unit", "size"), [("seconds", 1e3), ("days", 864e5)])
def test_fractions_of_a_time_are_written_as_the_instants_that_they_mean(db, unit, size):
    milliseconds = np.array([0, 426, 887, 2583, 3323]) + 994_075_200_000
    sql = "md_with_coords('[time(0:4)]={1,2,3,4,5}', 'time', %s::float8[], %s)"
    store(db, sql, (milliseconds / size).tolist(), f"{unit} since 1970-01-01")
    np.testing.assert_array_equal(exported(db).time, milliseconds.astype("datetime64[ms]"))


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_the_float_times_of_a_file_stay_as_they_are(db, dtype):
    source = along("time", (np.arange(50) / 24).astype(dtype), units="days since 2001-01-01")
    load(db, by_xarray(source))
    written = exported(db, "a[7:]", decode_times=False)
    xarray.testing.assert_identical(written.time, source.time[7:])


def ocean():
    y, x = np.indices((3, 4), "float32")
    days = np.array(["2001-01-01", "2001-02-01", "2001-03-01"], "datetime64[ns]")
    depth = {"units": "m", "positive": "down", "axis": "Z", "standard_name": "depth"}
    return xarray.Dataset(
        {
            "v": (("time", "depth", "j", "i"), random("float32", 2, 2, 3, 4)),
            "time_bnds": (("time", "bnds"), [days[:2], days[1:]]),
        },
        {
            "time": ("time", days[:2], {"bounds": "time_bnds", "long_name": "month"}),
            "depth": ("depth", [5.0, 15.0], depth),
            "thickness": ("depth", np.array([0.1, 0.7], "float32"), {"units": "m"}),
            "lat": (("j", "i"), 50 + y / 3 + x / 7, {"units": "degrees_north"}),
            "lon": (("j", "i"), x / 3 - y / 7, {"units": "degrees_east"}),
            "height": ((), 2.0, {"units": "m"}),
            "run": ((), "première"),
        },
    )


@both_containers
def test_other_coordinates_bounds_and_attributes_come_back(db, kind):
    file = by_xarray(ocean(), kind, encoding={"time": {"units": "days since 2001-01-01"}})
    source = in_xarray(file)
    load(db, file)
    for expression, part in {
        "a": source,
        "a[1:1][:][1:2][2:]": source.isel(time=[1], j=[1, 2], i=[2, 3]),
        "a[1][0]": source.isel(time=1, depth=0),
        "a[1][0][2][3]": source.isel(time=1, depth=0, j=2, i=3),
    }.items():
        again = save(db, "netcdf", expression)
        twice = db.one("SELECT md_encode(md_decode(%s), 'netcdf')", again)
        for written in (in_xarray(again), in_xarray(twice)):
            xarray.testing.assert_identical(written.v, part.v)
            np.testing.assert_array_equal(written.time_bnds, part.time_bnds)
            assert written.lat.dtype == "float32"
    with netcdf(save(db, "netcdf", "md_coarsen(a, '{2,1,1,1}', 'avg')")) as written:
        assert "bounds" not in written["time"].ncattrs()


@both_containers
@pytest.mark.parametrize("name", ["station", "station_name"])
def test_names_are_the_labels_of_an_axis_without_numbers(db, kind, name):
    names = ["A1", "Zürich", "B2"]
    source = xarray.Dataset({"v": ("station", [1.0, 2.0, 3.0])}, {name: ("station", names)})
    load(db, by_xarray(source, kind))
    assert db.one("SELECT md_sel(a, 'station', 'Zürich')::float8 FROM t") == 2
    xarray.testing.assert_identical(exported(db, "a[1:]").v, source.v[1:])


@both_containers
def test_names_are_beside_the_numbers_of_an_axis(db, kind):
    def fill(file):
        add(file, "station", ["station"], np.array([7, 9], "int32"))
        chars = np.frombuffer(b"Oslo  Bergen", "S1").reshape(2, 6)
        add(file, "name", ["station", "length"], chars, cf_role="timeseries_id")
        add(file, "v", ["station"], np.ones(2))

    load(db, make_netcdf(fill, kind))
    written = exported(db)
    assert written.station.values.tolist() == [7, 9]
    assert written.coords["name"].values.tolist() == ["Oslo", "Bergen"]


def test_a_coordinate_beyond_a_limit_is_left_out(db):
    def fill(file):
        names = [f"c{number}" for number in range(70)]
        add(file, "x", ["x"], np.arange(2.0), comment="long " * 9999, positive="up")
        file.createVariable("name", str, ["x"])[:] = np.array(["a", "b" * 300], object)
        for name in names:
            file.createVariable(name, "f8")[...] = 1
        add(file, "v", ["x"], np.ones(2), coordinates=" ".join(["name", "absent", "v", *names]))

    load(db, make_netcdf(fill), variable="v")
    assert everything(db)["axes"][0]["attrs"] == {"positive": "up"}
    assert [each["name"] for each in everything(db)["auxiliary"]] == [f"c{n}" for n in range(64)]


def test_a_coordinate_gives_way_to_a_band_of_its_name(db):
    load(db, by_xarray(along("depth", [5.0, 15.0])))
    written = in_xarray(save(db, "netcdf", "a[1]", variable="depth"))
    assert (written.depth.item(), written.depth_1.item()) == (1, 15)


def test_a_band_has_its_own_name_and_units(db, data):
    source = xarray.load_dataset(data / "bcsd_obs_1999.nc")
    load(db, (data / "bcsd_obs_1999.nc").read_bytes())
    written = exported(db, "a['pr']")
    xarray.testing.assert_equal(written.pr, source.pr)
    assert (list(written), written.pr.units) == (["pr"], source.pr.units)


def test_yearly_means_have_their_years(db, data):
    load(db, (data / "tos_O1_2001-2002.nc").read_bytes())
    means = "md_group(a, 'time', md_date_part(a, 'time', 'year'), 'avg')"
    assert exported(db, means).time.values.tolist() == [2001, 2002]


def test_real_files_keep_every_coordinate(db, data):
    for path in sorted(data.glob("*.nc")):
        load(db, path.read_bytes())
        source = xarray.load_dataset(path, decode_times=False)
        written = exported(db, decode_times=False)
        name = next(name for name in written if name in source and written[name].ndim > 1)
        for key, coordinate in source[name].coords.items():
            if key in source[name].dims or key in source[name].encoding.get("coordinates", ""):
                assert written[key].dtype == coordinate.dtype, (path.name, key)
                np.testing.assert_array_equal(written[key], coordinate)

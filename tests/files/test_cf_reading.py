"""Which variables of a NetCDF file are read, where they lie, and what is told of the rest."""

import numpy as np
import pytest
import rioxarray
import xarray
from affine import Affine

from files import (
    add,
    assert_same,
    attrs,
    band,
    by_xarray,
    gdal,
    geotiff,
    in_xarray,
    load,
    make_netcdf,
    on_disk,
    random,
    save,
)
from notices import told

CELLS = random("float32", 3, 4)
TURNED = Affine(28.2, -10.3, 500_000, -10.3, -28.2, 4_500_000)


def coords(db, axis):
    return db.one("SELECT md_coords(a, %s)::float8[] FROM t", axis)


def others(db):
    found = db.one("SELECT md_coords_info(a, true) FROM t") or {}
    return {each["name"]: each for each in found.get("auxiliary", [])}


def dates(db, axis="time"):
    return db.column("SELECT date FROM t, md_dates(a, %s) ORDER BY pos", axis)


def along(name, values, **attributes):
    def fill(file):
        add(file, name, [name], values, **attributes)
        add(file, "v", [name], np.ones(len(values)))

    return make_netcdf(fill)


# The choice


@pytest.mark.parametrize(
    ("name", "dims", "own", "of_data", "of_axis"),
    [
        ("time_bnds", ["time", "d2"], {}, {}, {}),
        ("limits", ["time", "nv"], {}, {}, {}),
        ("lat_vertices", ["time", "y", "n"], {}, {}, {}),
        ("h", ["time", "n"], {}, {}, {"bounds": "h"}),
        ("h", ["time", "n"], {}, {}, {"climatology": "/h"}),
        ("h", ["y", "x"], {}, {}, {"formula_terms": "a: absent ps: h"}),
        ("h", ["y", "x"], {}, {"cell_measures": "area:h"}, {}),
        ("h", ["time", "n"], {}, {"ancillary_variables": "other h"}, {}),
        ("h", ["y", "x"], {}, {"coordinates": "h"}, {}),
        ("h", ["y", "x"], {"units": "degrees_north"}, {}, {}),
        ("XLONG", ["y", "x"], {}, {}, {}),
        ("h", ["y", "n"], {"cf_role": "face_node_connectivity"}, {}, {}),
    ],
)
def test_a_helper_with_more_cells_does_not_win(db, name, dims, own, of_data, of_axis):
    def fill(file):
        add(file, name, dims, np.ones([3] + [4] * (len(dims) - 1)), **own)
        add(file, "time", ["time"], np.arange(3.0), **of_axis)
        add(file, "v", ["time"], CELLS[:, 0], **of_data)

    [notice] = told(db, make_netcdf(fill))
    assert f" {name}({','.join(dims)}) is left out" in notice
    assert_same(band(db), CELLS[:, 0])


def test_a_term_of_a_formula_is_data_if_nothing_is_on_the_levels(db):
    def fill(file):
        add(file, "lev", ["lev"], np.arange(2.0), formula_terms="ps: ps")
        add(file, "weight", ["y"], np.ones(3))
        add(file, "ps", ["y", "x"], CELLS)

    load(db, make_netcdf(fill))
    assert attrs(db)["variable"] == "ps"


def test_columns_called_lat_and_lon_stay_bands(db):
    source = xarray.Dataset({name: ("row", CELLS[0]) for name in ("lat", "lon", "v")})
    assert told(db, by_xarray(source)) == []
    assert db.one("SELECT md_band_names(a) FROM t") == ["lat", "lon", "v"]


def test_coordinates_that_no_attribute_names_are_found(db):
    def fill(file):
        add(file, "phi", ["j", "i"], CELLS / 9, units="degrees_north")
        add(file, "lam", ["j", "i"], CELLS / 3, standard_name="longitude")
        add(file, "time", ["time"], np.array([31.0]), units="days since 2001-01-01")
        add(file, "v", ["z", "j", "i"], CELLS[None])
        add(file, "z", ["z"], np.array([5.0]))
        add(file, "z_bnds", ["z", "two"], np.array([[0.0, 10]]))

    file = make_netcdf(fill)
    assert told(db, file) == []
    written = in_xarray(save(db, "netcdf"))
    assert_same(written.v.phi.to_numpy(), CELLS / 9)
    assert_same(written.v.lam.to_numpy(), CELLS / 3)
    assert written.v.time == np.datetime64("2001-02-01")
    assert written[written.z.bounds].to_numpy().tolist() == [[0, 10]]


def test_the_user_is_told_of_other_variables_unless_some_were_chosen(db):
    def fill(file):
        add(file, "v", ["y", "x"], CELLS, coordinates="lat")
        add(file, "lat", ["y", "x"], CELLS, bounds="corners")
        add(file, "corners", ["y", "x", "four"], np.ones((3, 4, 4)))
        add(file, "depth", ["depth"], np.arange(2.0))
        add(file, "profile", ["depth"], np.ones(2))
        add(file, "mean", ["y"], np.ones(3))

    file = make_netcdf(fill)
    of_corners = 'coordinate corners(y,x,four) is left out: option "variable" reads one as an array'
    of_data = 'variables profile(depth), mean(y) are left out: option "variable" chooses others'
    assert told(db, file) == [of_data, of_corners]
    assert told(db, file, variable="v") == [of_corners]
    assert told(db, file, variable="profile") == []


def test_the_message_on_many_variables_is_short(db):
    source = xarray.Dataset({f"small{number}": ("x", CELLS[0]) for number in range(99)})
    [notice] = told(db, by_xarray(source.assign(v=(("y", "x"), CELLS)), "NETCDF3_CLASSIC"))
    assert len(notice) < 450
    assert notice.endswith('more are left out: option "variable" chooses others')


# Missing values


@pytest.mark.parametrize(
    ("values", "attributes", "expected"),
    [
        ([170, 175, 180, 185], {"valid_range": [-180.0, 180]}, None),
        ([190, 200], {"valid_max": 180.0}, None),
        ([-1, 0, 1], {"_FillValue": 0}, None),
        ([0, 5, 20, 100], {"missing_value": 0}, None),
        ([3, 2, 1, 0, -1], {"_FillValue": -1}, None),
        ([0], {"_FillValue": 0}, None),
        ([1, 2, 0, 0], {"_FillValue": 0}, [1, 2, None, None]),
        ([-9999, 1, 2], {"_FillValue": -9999}, [None, 1, 2]),
        ([1, 2, 9.969209968386869e36], {"valid_min": 0.0}, [1, 2, None]),
    ],
)
def test_a_coordinate_is_missing_only_if_it_does_not_fit_in(db, values, attributes, expected):
    load(db, along("lon", np.array(values, "f8"), **attributes))
    assert coords(db, "lon") == (expected or values)


def test_bounds_scalars_and_planes_keep_their_numbers(db):
    def fill(file):
        add(file, "x", ["x"], np.array([0.5, 1.5]), bounds="b")
        add(file, "b", ["x", "two"], np.array([[0.0, 1], [1, 2]]), _FillValue=0)
        lon = np.array([[170.0, 190], [-999, 200]])
        add(file, "lon", ["y", "x"], lon, valid_range=[-180.0, 180])
        file.createVariable("height", "f8", fill_value=0)[...] = 0
        add(file, "v", ["y", "x"], np.ones((2, 2)), coordinates="lon height")

    load(db, make_netcdf(fill))
    written = in_xarray(save(db, "netcdf"))
    assert (written.b.to_numpy().tolist(), written.height) == ([[0, 1], [1, 2]], 0)
    np.testing.assert_array_equal(written.lon, [[170, 190], [np.nan, 200]])


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_packed_coordinates(db, dtype):
    scale, offset = np.array([0.25, 100], dtype)
    packing = {"scale_factor": scale, "add_offset": offset, "valid_range": np.int16([100, 101])}
    file = along("lon", np.int16([-4, 0, 2, 7]), **packing)
    load(db, file)
    assert coords(db, "lon") == in_xarray(file).lon.to_numpy().tolist()


@pytest.mark.parametrize(
    ("dtype", "stored", "attributes", "expected"),
    [
        ("f4", [-3.402823e38, 1], {"_FillValue": -3.402823e38}, [None, 1]),
        ("f4", [-3.4028235e38, 1], {"missing_value": -3.402823e38}, [None, 1]),
        ("f4", [-3.4028235e38, 1], {"missing_value": "-3.40282e+038"}, [None, 1]),
        ("f4", [-np.inf, 1], {"missing_value": -1.7976931348623157e308}, [None, 1]),
        ("f8", [-999.9, 1], {"missing_value": np.float32(-999.9)}, [None, 1]),
        ("i4", [2**31 - 1, 1], {"missing_value": np.float32(2**31)}, [None, 1]),
        ("i2", [-9, -8, 1], {"missing_value": "-9, -8"}, [None, None, 1]),
        ("i2", [-1, 0, 100, 101], {"valid_range": "0,100"}, [None, 0, 100, None]),
        ("i2", [0, 1, 2, 3], {"valid_range": [0.5, 2.5]}, [None, 1, 2, None]),
        ("f8", [0.09, 0.1], {"valid_min": np.float32(0.1)}, [None, 0.1]),
        ("i1", [-56, -1, 1], {"valid_range": np.int16([0, 254])}, [200, None, 1]),
        ("u1", [200, 255], {"_Unsigned": "false", "_FillValue": 255}, [-56, None]),
    ],
)
def test_values_that_are_rounded_or_of_another_type(db, dtype, stored, attributes, expected):
    file = make_netcdf(lambda file: add(file, "v", "x", np.array(stored, dtype), **attributes))
    assert told(db, file) == []
    assert band(db).tolist() == expected


def test_each_band_remembers_its_own_fill_value(db):
    def fill(file):
        add(file, "sst", "x", np.float32([255, -999]), _FillValue=-999)
        add(file, "qc", "x", np.uint8([255, 1]), _FillValue=255)
        add(file, "flag", "x", np.uint8([0, 255]), _FillValue=255)

    load(db, make_netcdf(fill), variable=["sst", "qc"])
    assert attrs(db) == {"bands": {"sst": {"nodata": -999}, "qc": {"nodata": 255}}}
    assert [band(db, f"a['{name}']").tolist() for name in ("sst", "qc")] == [[255, None], [None, 1]]
    load(db, make_netcdf(fill), variable=["flag", "qc"])
    assert attrs(db) == {"nodata": 255}


@pytest.mark.parametrize(
    "attributes",
    [
        {"Slope": 0.01},
        {"ScaleFactor": "0.1"},
        {"Offset": 5},
        {"FillValue": 7},
        {"scale_factor": "unknown"},
        {"valid_range": np.int16([9, 0])},
    ],
)
def test_an_attribute_that_is_not_applied_is_named(db, attributes):
    file = make_netcdf(lambda file: add(file, "v", "x", np.int16([7, 8]), **attributes))
    [notice] = told(db, file)
    assert f"are not applied: v:{next(iter(attributes))} = " in notice
    assert band(db).tolist() == [7, 8]


def test_an_attribute_that_changes_nothing_is_not_named(db):
    same = {"scale": 1.0, "offset": 0, "nodata": 7, "_FillValue": 7, "slope": "steep"}
    assert told(db, make_netcdf(lambda file: add(file, "v", "x", np.int16([7, 8]), **same))) == []


# Times


@pytest.mark.parametrize(
    ("units", "more"),
    [
        ("days since 01-01-1970", {}),
        ("days since 01/02/03", {}),
        ("days since 2000-02-30", {}),
        ("days since 2000-01-01 00:00 EST", {}),
        ("days since 0000-00-00", {}),
        ("days since 2000.5", {}),
        ("dekads since 2000-01-01", {}),
        ("days since 2000-01-01", {"calendar": "none"}),
        ("hours after 1-JAN-1970", {}),
        ("day as %Y%m%d.%f", {}),
    ],
)
def test_times_that_are_not_understood_stay_numbers(db, units, more):
    [notice] = told(db, along("time", np.arange(3.0), units=units, **more))
    assert notice.startswith(f'"time" is in "{units}", and has numbers but no dates')
    db.fails("22023", "SELECT md_dates(a, 'time') FROM t")
    assert db.one("SELECT md_count(md_sel(a, 'time', 1, 2)) FROM t") == 2


@pytest.mark.parametrize(
    ("units", "calendar", "word"),
    [
        ("months since 1960-01-01", "standard", "365.2422"),
        ("years since 1960-01-01", "noleap", "365.2422"),
        ("days since 0000-01-01", "standard", "year 0"),
        ("days since 2000-01-01 00:00 5:30", "standard", "without a sign"),
        ("days since 2000-01-01 -6:00", "standard", "time of day"),
        ("months since 1960-01-01", "360_day", None),
        ("days since 0000-01-01", "noleap", None),
        ("days since 2000-01-01 00:00 0:00", "standard", None),
    ],
)
def test_the_user_is_told_where_programs_disagree(db, units, calendar, word):
    notices = told(db, along("time", np.arange(3.0), units=units, calendar=calendar))
    assert [word in notice for notice in notices] == ([True] if word else [])


def test_the_texts_of_wrf_are_dates(db):
    def fill(file):
        texts = np.frombuffer(b"2000-01-24_12:00:002000-01-24_18:30:00", "S1").reshape(2, 19)
        add(file, "Times", ["Time", "DateStrLen"], texts)
        add(file, "T2", ["Time", "west_east"], CELLS[:2])

    assert told(db, make_netcdf(fill, "NETCDF3_64BIT_OFFSET")) == []
    assert dates(db, "Time") == ["2000-01-24 12:00:00", "2000-01-24 18:30:00"]


# Groups


def nested(file):
    for name, extent in {"y": 3, "x": 4}.items():
        file.createDimension(name, extent)

    def put(path, dims, cells, **attributes):
        variable = file.createVariable(path, "f8", dims)
        variable.setncatts(attributes)
        variable[...] = cells

    put("y", ["y"], [1, 2, 3])
    put("data/y", ["y"], [10, 20, 40], bounds="../geo/edges")
    put("geo/edges", ["y", file.createDimension("two", 2)], [[5, 15], [15, 30], [30, 50]])
    put("geo/deep/x", ["x"], [0, 0, 0, 9])
    put("geo/x", ["x"], [5, 6, 7, 9])
    put("geo/angle", ["x"], 1)
    put("geo/width", ["x"], 2)
    put("height", [], 1)
    put("data/height", [], 2)
    put("data/crs", [], 0, epsg_code="EPSG:32618")
    links = {"coordinates": "height /geo/angle ../../geo/width", "grid_mapping": "crs"}
    put("data/ir/rad", ["y", "x"], CELLS, **links)
    put("other/angle", ["x"], 3)


def test_names_are_looked_up_by_the_rules_for_groups(db):
    file = make_netcdf(nested)
    [notice] = told(db, file)
    assert notice.startswith("variables height, other/angle(x) are left out")
    assert attrs(db) == {"variable": "rad", "crs": "EPSG:32618"}
    assert (coords(db, "y"), coords(db, "x")) == ([10, 20, 40], [5, 6, 7, 9])
    found = others(db)
    assert set(found) == {"height", "angle", "width", "edges"}
    assert (found["height"]["values"], found["angle"]["values"]) == ([2], [1] * 4)
    assert told(db, file, variable="other") == []
    assert band(db).tolist() == [3] * 4


def test_names_of_characters_beside_their_own_dimension(db):
    def fill(file):
        add(file, "site", ["site", "length"], np.frombuffer(b"abcd", "S1").reshape(2, 2))
        add(file, "v", ["site"], np.array([1.0, 2.0]))

    assert told(db, make_netcdf(fill)) == []
    assert db.one("SELECT md_sel(a, 'site', 'cd')::int FROM t") == 2


# Grid mappings


def by_rioxarray(transform, **options):
    with on_disk(geotiff(CELLS[None], crs="EPSG:32618", transform=transform)) as path:
        return rioxarray.open_rasterio(path, **options).squeeze(drop=True).load().rename("v")


def assert_placed(db, transform):
    with gdal(save(db, "tiff")) as written:
        assert written.crs.to_epsg() == 32618
        np.testing.assert_allclose(written.transform[:6], transform[:6], rtol=1e-9)


@pytest.mark.parametrize("has_coordinates", [True, False])
@pytest.mark.parametrize("transform", [TURNED, Affine(30, 0, 500_000, 0, -30, 4_500_000)])
def test_the_transform_of_rioxarray_places_the_cells(db, transform, has_coordinates):
    assert told(db, by_xarray(by_rioxarray(transform, parse_coordinates=has_coordinates))) == []
    assert_placed(db, transform)
    assert others(db) == {}


def test_a_transform_that_a_crop_has_outdated_gives_way(db):
    load(db, by_xarray(by_rioxarray(TURNED)[1:, 1::2]))
    assert_placed(db, TURNED @ Affine.translation(0.5, 1) @ Affine.scale(2, 1))


def test_a_mapping_that_is_only_a_coordinate_counts(db):
    source = by_rioxarray(TURNED).drop_encoding()
    load(db, by_xarray(source))
    assert_placed(db, TURNED)


def test_of_several_mappings_that_of_the_axes_is_taken(db):
    def fill(file):
        for name, code in {"globe": 4326, "plane": 27700}.items():
            file.createVariable(name, "i4").epsg_code = f"EPSG:{code}"
        add(file, "v", ["y", "x"], CELLS, grid_mapping="globe: lat lon plane: x y")

    assert told(db, make_netcdf(fill)) == []
    assert attrs(db)["crs"] == "EPSG:27700"

"""GRIB: how messages become variables, axes and cells."""

import json
import struct

import numpy as np
import pytest
import rasterio
import xarray

from cells import assert_same
from client import cells_of
from gribs import GLOBE, SHAPE, message, of_sections, ramp, sections

MARCH = 1709251200
HOUR = 3600
PRESSURE = {"typeOfLevel": "isobaricInhPa"}
SUM = {"productDefinitionTemplateNumber": 8, "paramId": 228228, "stepType": "accum"}


def load(marray, db, messages, *flags):
    """Returns the notices."""
    db.run("DROP TABLE IF EXISTS t")
    return marray.tells("load", marray.file("a.grib", b"".join(messages)), "--table", "t", *flags)


def axes(db):
    return db.one("SELECT md_axis_names(data) FROM t")


def coordinates(db, axis):
    return db.one("SELECT md_coords(data, %s)::float8[] FROM t", axis)


def band(db, name):
    return cells_of(db, f"md_band(data, '{name}')")


def exported(marray):
    marray("export", "--query", "SELECT data FROM t", "t.nc", "--overwrite")
    return xarray.load_dataset(marray.folder / "t.nc", decode_times=False, decode_timedelta=False)


def names(marray):
    return [each["name"] for each in json.loads(marray("info", "a.grib", "--json"))["variables"]]


@pytest.mark.parametrize("edition", [1, 2])
def test_a_cube_has_the_cells_that_cfgrib_finds(marray, db, edition):
    generator = np.random.default_rng(edition)
    ensemble = {"productDefinitionTemplateNumber": 1} if edition == 2 else {}
    messages = [
        message(
            generator.normal(280, 9, SHAPE),
            edition,
            **ensemble | PRESSURE,
            shortName=name,
            level=level,
            step=step,
            number=member,
        )
        for name in ("t", "u")
        for level in (500, 850, 1000)
        for step in (0, 6)
        for member in (1, 2)
    ]
    del messages[5]
    assert load(marray, db, [messages[i] for i in generator.permutation(len(messages))]) == ""
    theirs = xarray.load_dataset(marray.folder / "a.grib", engine="cfgrib", indexpath="")
    assert axes(db) == ["member", "time", "level", "latitude", "longitude"]
    for name in ("t", "u"):
        assert band(db, name).dtype == "float32"
        assert_same(band(db, name), np.ma.masked_invalid(theirs[name].values))
    assert band(db, "t").mask.sum() == 12
    ours = exported(marray)
    assert ours.level.values.tolist() == [1000, 850, 500]
    assert ours.member.values.tolist() == [1, 2]
    assert ours.time.values.tolist() == [MARCH, MARCH + 6 * HOUR]
    assert (ours.reference_time.item(), ours.step.values.tolist()) == (MARCH, [0, 6])
    assert (ours.level.units, ours.t.units, ours.u.units) == ("hPa", "K", theirs.u.units)


def test_parameters_at_heights_of_their_own_are_bands(marray, db):
    messages = [message(ramp(i), shortName=name) for i, name in enumerate(["2t", "10u", "msl"])]
    assert load(marray, db, messages) == ""
    for index, name in enumerate(["t2m", "u10", "msl"]):
        assert_same(band(db, name), ramp(index))
    bands = db.one("SELECT md_attrs(data) FROM t")["bands"]
    assert [bands[name].get("level") for name in ("t2m", "u10", "msl")] == [2, 10, None]
    for name in ("10u", "u10"):
        load(marray, db, messages, "-o", f"variable={name}")
        assert_same(cells_of(db), ramp(1))
        assert exported(marray).u10.level.item() == 10
    wrong = marray.fails("load", "a.grib", "--table", "t", "-o", "variable=sst")
    assert wrong.endswith('variable "sst" does not exist: the grib file has t2m, u10, msl')


def test_namesakes_never_overwrite_each_other(marray, db):
    other_grid = GLOBE | {"Nj": 2, "latitudeOfLastGridPointInDegrees": 49}
    mean = {"productDefinitionTemplateNumber": 8, "stepType": "avg", "stepRange": "0-6"}
    temperature = {"parameterCategory": 0, "parameterNumber": 0}
    messages = [
        message(ramp(0), **temperature | PRESSURE, level=500, step=6),
        message(ramp(1), **temperature | PRESSURE, level=850, step=6),
        message(ramp(2), **temperature, typeOfLevel="tropopause", step=6),
        message(ramp(3, (2, 4)), grid=other_grid, **temperature, typeOfLevel="tropopause", step=6),
        message(ramp(4), shortName="prate", step=6),
        message(ramp(5), shortName="prate", **mean),
    ]
    told = load(marray, db, messages)
    assert "t_isobaricInhPa_grid1, t_tropopause_grid2 are left out" in told
    assert_same(band(db, "t_tropopause_grid1"), ramp(2))
    assert_same(band(db, "prate_instant"), ramp(4))
    assert_same(band(db, "prate_avg"), ramp(5))
    assert load(marray, db, messages, "-o", "variable=t_isobaricInhPa") == ""
    assert_same(cells_of(db), [ramp(1), ramp(0)])
    load(marray, db, messages, "-o", "variable=t_grid2")
    assert_same(cells_of(db), ramp(3, (2, 4)))

    def refusal(variable):
        return marray.fails("load", "a.grib", "--table", "t", "-o", f"variable={variable}")

    assert 'several variables "t": choose of t_isobaricInhPa_grid1, ' in refusal("t")
    assert "different levels cannot be bands" in refusal('["t_isobaricInhPa", "prate_avg"]')
    assert "different grids cannot be bands" in refusal('["t_grid2", "prate_avg"]')


def test_probabilities_and_unknown_parameters_have_names_of_their_own(marray, db):
    def above(limit):
        event = {"probabilityType": 1, "scaleFactorOfUpperLimit": 1}
        keys = {"parameterCategory": 0, "parameterNumber": 6} | event
        return message(
            ramp(limit), productDefinitionTemplateNumber=5, **keys, scaledValueOfUpperLimit=limit
        )

    unknown = [message(ramp(n), parameterCategory=0, parameterNumber=n) for n in (180, 181)]
    assert load(marray, db, [above(25), above(50), *unknown]) == ""
    assert names(marray) == ["dpt_above2.5", "dpt_above5", "param_0_0_180", "param_0_0_181"]
    assert_same(band(db, "dpt_above5"), ramp(50))
    assert_same(band(db, "param_0_0_181"), ramp(181))
    assert db.one("SELECT md_attrs(data) FROM t")["bands"]["dpt_above5"]["units"] == "%"


def test_a_duplicate_is_told_and_can_be_chosen(marray, db):
    messages = [message(ramp(i), shortName="2t", step=step) for i, step in enumerate([0, 6, 6])]
    told = load(marray, db, messages)
    assert "duplicates are left out, such as message 3" in told and "t2m_copy2" in told
    assert_same(cells_of(db), [ramp(0), ramp(1)])
    assert "duplicates" in load(marray, db, messages, "-o", "variable=t2m")
    load(marray, db, messages, "-o", "variable=t2m_copy2")
    assert_same(cells_of(db), ramp(2))


def test_an_analysis_and_a_forecast_of_one_time_are_two_variables(marray, db):
    messages = [message(ramp(i), 1, shortName="2t", type=t) for i, t in enumerate(["an", "fc"])]
    assert load(marray, db, messages) == ""
    assert_same(band(db, "t2m_an"), ramp(0))
    assert_same(band(db, "t2m_fc"), ramp(1))


def runs(hours, steps, **keys):
    return [
        message(ramp(100 * hour + step), 1, dataTime=100 * hour, step=step, **keys)
        for hour in hours
        for step in steps
    ]


def test_several_runs_with_several_steps_have_both_axes(marray, db):
    load(marray, db, runs([0, 6], [0, 6, 12]))
    assert axes(db) == ["reference_time", "step", "latitude", "longitude"]
    assert cells_of(db)[:, :, 0, 0].tolist() == [[0, 6, 12], [600, 606, 612]]
    assert ((exported(marray).time.values - MARCH) / HOUR).tolist() == [[0, 6, 12], [6, 12, 18]]
    assert "a time in several runs" in marray.fails("load", "a.grib", "-t", "t", "-o", "time=valid")

    load(marray, db, runs([0, 12], [0, 6]), "-o", "time=valid")
    assert coordinates(db, "time") == [MARCH + hour * HOUR for hour in (0, 6, 12, 18)]
    assert cells_of(db)[:, 0, 0].tolist() == [0, 6, 1200, 1206]


def test_the_forecasts_of_a_reanalysis_join_its_series(marray, db):
    analyses = runs([1, 2, 3, 4], [0], shortName="2t")
    load(marray, db, analyses + runs([0, 2], [1, 2], shortName="tp"))
    assert axes(db) == ["time", "latitude", "longitude"]
    assert band(db, "t2m")[:, 0, 0].tolist() == [100, 200, 300, 400]
    assert band(db, "tp")[:, 0, 0].tolist() == [1, 2, 201, 202]


def test_files_of_one_step_are_stacked_and_appended(marray, db):
    files = [marray.file(f"{i}.grb", written) for i, written in enumerate(runs([0, 12], [0, 6]))]
    marray("load", files[1], files[0], "--table", "t", "--stack", "time")
    marray("load", *files[2:], "--table", "t", "--append", "time")
    assert coordinates(db, "time") == [MARCH + hour * HOUR for hour in (0, 6, 12, 18)]
    assert cells_of(db)[:, 0, 0].tolist() == [0, 6, 1200, 1206]
    assert exported(marray).step.values.tolist() == [0, 6, 0, 6]

    db.run("DROP TABLE t")
    files = [marray.file(f"{hour}.grb", b"".join(runs([hour], [0, 6]))) for hour in (0, 6)]
    marray("load", *files, "--table", "t", "--stack", "reference_time", "-o", "time=step")
    assert coordinates(db, "reference_time") == [MARCH, MARCH + 6 * HOUR]
    assert cells_of(db)[:, :, 0, 0].tolist() == [[0, 6], [600, 606]]


def test_sums_over_different_periods_stay_apart(marray, db):
    periods = ["0-6", "6-12", "0-12", "12-18", "0-18"]
    messages = [message(ramp(i), **SUM, stepRange=period) for i, period in enumerate(periods)]
    assert load(marray, db, messages) == ""
    assert band(db, "tp")[:, 0, 0].tolist() == [0, 2, 4]
    assert band(db, "tp_6h")[:, 0, 0].tolist() == [None, 1, 3]
    ours = exported(marray)
    assert ours[ours.tp.attrs["period_start"]].values.tolist() == [MARCH] * 3
    load(marray, db, messages, "-o", "variable=tp_6h")
    ours = exported(marray)
    assert ((ours[ours.time.bounds].values - MARCH) / HOUR).tolist() == [[6, 12], [12, 18]]
    assert ours.tp_6h.cell_methods == "time: sum"


def test_units_of_steps(marray, db):
    steps = [
        (0.025, 2, {"indicatorOfUnitOfTimeRange": 13, "forecastTime": 90}),
        (0.25, 2, {"indicatorOfUnitOfTimeRange": 0, "forecastTime": 15}),
        (18, 2, {"indicatorOfUnitOfTimeRange": 11, "forecastTime": 3}),
        (31 * 24, 2, {"indicatorOfUnitOfTimeRange": 3, "forecastTime": 1}),
        (0.75, 1, {"unitOfTimeRange": 13, "P1": 3}),
        (700, 1, {"timeRangeIndicator": 10, "P1": 2, "P2": 188}),
        (744, 1, {"localDefinitionNumber": 16, "verifyingMonth": 202403, "step": 744}),
        (61 * 24, 1, {"unitOfTimeRange": 3, "P1": 2}),
    ]
    load(marray, db, [message(None, edition, **keys) for _, edition, keys in steps])
    assert coordinates(db, "time") == sorted({MARCH + hours * HOUR for hours, _, _ in steps})


def test_levels_keep_their_fractions_and_layers_their_bounds(marray, db):
    def at(kind, first, second=None):
        keys = {"parameterCategory": 0, "parameterNumber": 0, "typeOfFirstFixedSurface": kind}
        keys |= {"scaleFactorOfFirstFixedSurface": 2, "scaledValueOfFirstFixedSurface": first}
        if second:
            keys |= {"typeOfSecondFixedSurface": kind, "scaleFactorOfSecondFixedSurface": 2}
            keys |= {"scaledValueOfSecondFixedSurface": second}
        return message(ramp(second or 0), **keys)

    load(marray, db, [at(100, 100 * pascals) for pascals in (40, 100, 150, 92500)])
    assert coordinates(db, "level") == [925, 1.5, 1, 0.4]
    load(marray, db, [at(106, 0, 10), at(106, 10, 40)])
    ours = exported(marray)
    assert ours[ours.level.bounds].values.tolist() == [[0, 0.1], [0.1, 0.4]]
    load(marray, db, [at(106, 0, 200), at(106, 0, 10)])
    assert exported(marray).level.values.tolist() == ["0-0.1 m", "0-2 m"]
    assert cells_of(db)[:, 0, 0].tolist() == [10, 200]
    load(marray, db, [message(None, 1, indicatorOfTypeOfLevel=111, level=7)])
    assert exported(marray).level.item() == 0.07


@pytest.mark.parametrize(
    ("edition", "packings"),
    [(1, ["simple", "second_order"]), (2, ["simple", "jpeg", "png", "ccsds", "ieee", "complex"])],
)
def test_a_bitmap_gives_nulls_and_9999_stays(marray, db, edition, packings):
    grid = GLOBE | {"Ni": 40, "longitudeOfLastGridPointInDegrees": 49}
    cells = np.ma.array(ramp(9990, (3, 40)), mask=ramp(0, (3, 40)) % 7 == 1)
    messages = [
        message(cells, edition, grid, packing=f"grid_{name}", step=step)
        for step, name in enumerate(packings)
    ]
    load(marray, db, messages)
    assert_same(cells_of(db), np.ma.stack([cells] * len(packings)))


@pytest.mark.parametrize("order", [0, 2])
def test_complex_packing_marks_its_own_missing_values(marray, db, order):
    cells = np.ma.array(ramp(9990, (9, 20)), mask=ramp(0, (9, 20)) % 7 == 1)
    options = {"DATA_ENCODING": "COMPLEX_PACKING", "SPATIAL_DIFFERENCING_ORDER": order}
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(1, 0, 10, 0, -1, 50)}
    path = marray.folder / "gdal.grb2"
    with rasterio.open(
        path, "w", "GRIB", 20, 9, 1, dtype="float32", nodata=-1, **place | options
    ) as file:
        file.write(cells.filled(-1), 1)
    assert sections(path.read_bytes())[6][5] == 255
    load(marray, db, [path.read_bytes()])
    assert_same(cells_of(db), cells[::-1])


def test_cells_with_many_bits_are_float64(marray, db):
    cells = 1e6 + ramp() / 1024
    load(marray, db, [message(cells, bitsPerValue=32)])
    assert_same(cells_of(db), cells)
    load(marray, db, [message(cells)], "-o", "type=float64")
    assert_same(cells_of(db), cells)


def test_a_message_with_several_fields(marray, db):
    cells = [np.ma.array(ramp(start), mask=ramp() == 5) for start in (0, 20)]
    u, v = (sections(message(c, shortName=n)) for c, n in zip(cells, ["10u", "10v"], strict=True))
    third = sections(message(ramp(40), shortName="2t"))
    same_bitmap = struct.pack(">IBB", 6, 6, 254)
    second = [v[4], v[5], same_bitmap, v[7]]
    load(marray, db, [of_sections(*u.values(), *second, *(third[n] for n in range(3, 8)))])
    assert_same(band(db, "u10"), cells[0])
    assert_same(band(db, "v10"), cells[1])
    assert_same(band(db, "t2m"), ramp(40))


def test_headers_of_bulletins_and_padding_are_skipped(marray, db):
    header = b"****0000077770****\n\x01\r\r\n123\r\r\nHTXA50 KWBC 010000\r\r\n"
    first, second, third = (message(ramp(step), 1, step=step) for step in range(3))
    parts = [header, first, b"\r\r\n\x03", header, second, bytes(70000), third, bytes(50)]
    assert load(marray, db, parts) == ""
    assert_same(cells_of(db), [ramp(0), ramp(1), ramp(2)])
    told = load(marray, db, [first, b"\xfe" * 100, second])
    assert "100 bytes that belong to no GRIB message are left out" in told


def test_a_message_of_the_first_edition_above_8_mib(marray, db):
    grid = GLOBE | {"Ni": 1500, "Nj": 1410}
    written = message(ramp(0, (1410, 1500)) % 1000, 1, grid, bitsPerValue=32)
    assert len(written) > 2**23
    assert "loads as float64[time(0:1),latitude(0:1409)" in marray(
        "info", marray.file("a.grib", written + message(ramp(0, (1410, 1500)) * 0, 1, grid, step=1))
    )


def test_windows_that_cut_through_fields(marray, db):
    """Tiles that span all times make each window a strip of every message."""
    grid = GLOBE | {"Ni": 500, "Nj": 400}
    plane = ramp(0, (400, 500)) % 4093
    messages = [message(plane + step, grid=grid, step=step) for step in range(30)]
    load(marray, db, messages, "--tile", "30,64,64", "-o", "type=float64")
    expected = plane[::7, ::9] + np.arange(30)[:, None, None]
    assert np.array_equal(cells_of(db)[:, ::7, ::9], expected)

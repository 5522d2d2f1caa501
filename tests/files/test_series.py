"""CSV with a column of times, as loggers and spreadsheets write it."""

import csv
import io

import numpy as np
import pandas
import pytest

from files import attrs, band, bands, load, refused, save, store, unwritable

TIMES = ["2024-01-31 23:50:00", "2024-02-01 00:00:00", "2024-02-01 13:05:00"]
VALUES = {"temp": [1.5, -2.25, None], "rh": [80, 81, 82]}


def times(db):
    db.run("SET timezone = 'UTC'")
    return db.column("SELECT time::timestamp::text FROM t, md_times(a, 'time') ORDER BY pos")


def values(db):
    names = db.one("SELECT md_band_names(a) FROM t")
    return {name: cells.tolist() for name, cells in zip(names, bands(db), strict=True)}


def read(db, text, **options):
    db.notices.clear()
    load(db, text if isinstance(text, bytes) else text.encode(), **options)
    return times(db), values(db)


def told(db):
    return [notice for notice in db.notices if "does not exist" not in notice]


def logged(pattern, header="time,temp,rh", row="{},{},{}"):
    cells = zip(pandas.to_datetime(TIMES), ["1.5", "-2.25", ""], VALUES["rh"], strict=True)
    rows = [row.format(at.strftime(pattern), *rest, n=n) for n, (at, *rest) in enumerate(cells)]
    return "\n".join([header, *rows]) + "\n"


def test_times_however_they_are_spelled(db):
    for pattern in [
        "%Y-%m-%d %H:%M:%S",
        "%Y-%m-%dT%H:%M",
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y-%m-%d %H:%M:%S+00",
        "%Y-%m-%d %H:%M:%S UTC",
        "%Y%m%dT%H%M%SZ",
        "%Y%m%d %H:%M",
        "%Y/%m/%d %-H:%M",
        "%Y.%m.%d_%H.%M.%S",
        "%d.%m.%Y %H:%M",
        "%-d.%-m.%y %H:%M",
        "%d/%m/%Y %H:%M",
        "%d-%m-%Y %H:%M:%S",
        "%-m/%-d/%Y %-I:%M %p",
        "%m/%d/%y %I:%M:%S %p",
        '"%-m/%-d/%Y, %-I:%M:%S\u202f%p"',
        "%d-%b-%y %H:%M",
        "%d %b %Y %H:%M:%S",
        '"%B %-d, %Y %H:%M"',
        '"%a, %d %b %Y %H:%M:%S GMT"',
        "%a %b %e %H:%M:%S %Y",
        "%H:%M %d/%m/%Y",
    ]:
        assert read(db, logged(pattern)) == (TIMES, VALUES), pattern
        assert told(db) == []
    assert db.one("SELECT md_type(a) FROM t") == "(temp float64,rh int32)"


def test_tables_however_they_are_laid_out(db):
    iso = "%Y-%m-%d %H:%M"
    for text in [
        logged("%Y-%m-%d,%H:%M", "Date,Time,temp,rh"),
        logged("%H:%M,%d.%m.%Y", "Время,Дата,temp,rh"),
        logged("%m/%d/%Y,%I:%M,%p", "date,time,half,temp,rh"),
        logged(iso, "temp,when,rh", "{1},{0},{2}"),
        logged(iso, "No.,time,temp,rh", "{n},{},{},{}"),
        logged(iso, '"","time","temp","rh"', '"{n}","{}",{},{}'),
        logged(iso, "time,site,temp,rh,remark", "{},Oslo 2,{},{},fine"),
        logged(iso, "time,site,temp,rh", "{},WEST,{},{}"),
        logged(iso, "time,tz,temp,rh", "{},UTC,{},{}"),
        logged(iso, "time,temp,rh", "{n},{},{},{}"),
        logged(iso, "time,temp,rh,Serial Number").replace(",80", ",80,0100"),
        logged(iso, "latitude,longitude,height\n52.5,13.4,38\n\ntime,temp,rh"),
        logged(iso, "# time,temp,rh"),
        logged(iso, "Logger 7\nStarted,2024-01-31 23:00,600\n\ntime,temp,rh"),
        logged(iso, ",Site,,,\n,,,,\n,time,temp,rh,", ",{},{},{},"),
        logged(iso).replace(",", ";").replace(".", ","),
        logged(iso).replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        logged(iso).replace(",,", ",NA,").replace(",", "  "),
        logged("%d %b %Y %I:%M %p").replace(",,", ",-,").replace(",", " "),
        logged(iso).replace("\n2024-02-01 00", "\ntime,temp,rh\n,,\n2024-02-01 00"),
        logged(iso) + "Mean,0.3,81\nEnd of data\n",
    ]:
        assert read(db, text) == (TIMES, VALUES), text
    assert told(db) == ['2 lines have no time, and are left out, from line 5: "Mean"']
    assert read(db, logged(iso, "")) == (TIMES, {"b1": VALUES["temp"], "b2": VALUES["rh"]})
    assert read(db, logged(iso, "t,rh", "{0},{2}")) == (TIMES, {"rh": VALUES["rh"]})


def test_units_come_from_the_header(db):
    for header in [
        "time,temp (°C),rh (%)",
        "time (UTC),temp [°C],rh[%]",
        'time,"temp, °C",rh %',
        "time,temp,rh\n,°C,%",
        "t,temp,rh\nUTC,[°C],(%)",
    ]:
        for encoding in ("utf-8", "cp1252"):
            assert read(db, logged("%F %T", header).encode(encoding)) == (TIMES, VALUES), header
            assert attrs(db) == {"bands": {"temp": {"units": "°C"}, "rh": {"units": "%"}}}
    _, found = read(db, "time,t (°C),t (°F),t (out),x[1],y,y\n2024-01-01,1,2,3,4,5,6\n")
    assert list(found) == ["t (°C)", "t (°F)", "t (out)", "x[1]", "y", "y_2"]


def test_a_campbell_logger(db):
    header = (
        '"TOA5","Roof","CR1000","22314","CR1000.Std.16","CPU:roof.CR1","10680","Table1"\n'
        '"TIMESTAMP","RECORD","temp","rh"\n"TS","RN","Deg C","%"\n"","","Avg","Smp"'
    )
    text = logged("%F %T", header, '"{}",{n},{},{}').replace(",,", ',"NAN",')
    assert read(db, text) == (TIMES, VALUES)
    assert attrs(db)["bands"]["temp"] == {"units": "Deg C"}
    assert "record numbers in column 1" in told(db)[0]
    assert read(db, text + text)[0] == TIMES * 2
    assert read(db, text, columns=[0, 1])[1] == {"RECORD": [0, 1, 2]}
    assert np.isnan(read(db, text, raw=True)[1]["temp"][2])


def test_a_hobo_logger(db):
    serial = "LGR S/N: 1073, SEN S/N: 1073"
    header = (
        f'\ufeff"Plot Title: 1073"\n"#","Date Time, GMT-05:00","temp, °C ({serial})",'
        f'"rh, % ({serial})","Stopped (LGR S/N: 1073)","End Of File (LGR S/N: 1073)"'
    )
    found, cells = read(
        db, logged("%m/%d/%y %I:%M:%S %p", header, "{n},{},{},{},,")[:-1] + "Logged"
    )
    assert (found[0], cells) == ("2024-02-01 04:50:00", VALUES)
    assert attrs(db)["bands"]["rh"] == {"units": "%"}
    assert 'columns of text are left out: "End Of File' in told(db)[-1]


def test_zones_become_utc(db):
    text = "time,v\n2024-10-27T02:30+02:00,1\n2024-10-27 02:30 CET,2\n2024-10-27 02:30-0330,3\n"
    assert [at[11:16] for at in read(db, text)[0]] == ["00:30", "01:30", "06:00"]
    text += "2024-10-27 24:00,4\n"
    assert "line 5 of the csv file has a time without a zone" in refused(db, "22023", text.encode())
    assert read(db, text, time_zone="+01:00")[0][3] == "2024-10-27 23:00:00"


def test_the_order_of_day_and_month_is_not_guessed(db):
    text = "time,v\n01/01/2024,1\n01/02/2024,2\n"
    assert refused(db, "22023", text.encode()) == (
        'line 3 of the csv file has "01/02/2024", which can be read as different dates: '
        'set option "date_order" to "dmy" or "mdy"'
    )
    assert read(db, text, date_order="dmy")[0][1] == "2024-02-01 00:00:00"
    assert read(db, text, date_order="mdy")[0][1] == "2024-01-02 00:00:00"
    assert (
        read(db, text + f"01/02/2024,{2:0999}\n" * 70 + "01/13/2024,3")[0][1]
        == "2024-01-02 00:00:00"
    )
    assert '"dmy" or "ymd"' in refused(db, "22023", b"time,v\n24/03/05,1\n")
    assert read(db, "t,v\n24/03/05 9:00,1\n24/03/05 21:00,1\n24/03/06 9:00,1")[0][0][:4] == "2024"


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("13/01/2024,1,1\n01/13/2024,2,2", 'line 3 has another order of day and month than "13/01'),
        ("2024-02-28,1,1\n2024-02-30,2,2", '"2024-02-30" on line 3 is a date that does not exist'),
        ("2024-02-28,1,1\n2024-02-29 25:00,2,2", '"2024-02-29 25:00" on line 3 is not a date'),
        ("2024-02-28,1,1\nlater,2,2\n2024-02-29,3,3", '"later" on line 3 is not a date'),
        ("2024-02-30,1,1\n2024-02-28,2,2", '"2024-02-30" on line 2 is a date that does not exist'),
        ("2024-02-2x,1,1\n2024-02-28,2,2", '"2024-02-2x" on line 2 is not a date'),
        ("2024-02-28,1,1\n2024-02-29,2", "line 3 has 2 cells, but line 1 has 3"),
        ("2024-02-28,1,1\n2024-02-29,2,5,2", "line 3 has 4 cells, but line 1 has 3"),
        ("2024-02-28,1,1\n2024-02-29,ERR,2", '"ERR" on line 3, column 2 is not a number; option'),
    ],
)
def test_faults_say_where_they_are(db, rows, message):
    assert message in refused(db, "22P03", f"time,a,b\n{rows}\n".encode())


def test_rows_keep_their_order_and_their_gaps(db):
    text = "t,a,b\n2024-01-02,ERR,\n2024-01-01,-9999,\n2024-01-01,NaN,\n,4,\n2024-01-09,--,\n"
    found, cells = read(db, text, nulls=["ERR"], nodata=-9999)
    assert [at and at[8:10] for at in found] == ["02", "01", "01", None, "09"]
    assert cells == {"a": [None, None, None, 4, None], "b": [None] * 5}
    assert told(db) == ["the time is missing in 1 of the rows, from line 5: it is null there"]


def test_a_time_of_day_may_be_a_value(db):
    assert read(db, "date,sunrise,v\n2024-01-01,09:10,1\n")[0] == ["2024-01-01 00:00:00"]
    assert told(db) == ['columns of text are left out: "sunrise"']


def test_numbers_are_times_only_by_option(db):
    text = "v,epoch\n7,1706745000.25\n"
    load(db, text.encode())
    assert band(db).tolist() == [[7, 1706745000.25]]
    assert read(db, text, time_units="s") == (["2024-01-31 23:50:00.25"], {"v": [7]})
    assert read(db, "1706745000000,7\n", time_units="ms")[0] == TIMES[:1]
    assert read(db, "a,v\n45323.5,7\n", time="a", time_units="excel")[0] == ["2024-02-01 12:00:00"]
    assert read(db, logged("%Y%m%d%H%M"), time="time") == (TIMES, VALUES)
    text = logged("%Y,%m,%d,%H,%M", "y,m,d,h,min,temp,rh")
    assert read(db, text, time=[0, 1, 2, 3, 4]) == (TIMES, VALUES)
    assert '"time_units"' in refused(db, "22023", b"a,b\n1,2\n", time="a")


def test_a_table_stays_a_table(db):
    table = [[1.5, 80], [-2.25, 81], [None, 82]]
    load(db, logged("%F %T").encode(), columns=[1, 2])
    assert band(db).tolist() == table
    load(db, b"Exported,2024-01-05,3\nday,a,b\nMon,1,2\n", columns=[1, 2])
    assert band(db).tolist() == [[1, 2]]
    labelled = logged("%F %T", ",temp,rh")
    load(db, labelled.encode())
    assert band(db).tolist() == table
    assert db.notices[-1].endswith('are left out: option "time": 0 makes them times')
    assert read(db, labelled, time=0) == (TIMES, VALUES)
    load(db, b"Taken 2024-01-01 12:00 at 5 6\nnodata -9\n1,2\n")
    assert band(db).tolist() == [[1, 2]]
    assert db.notices[-1].startswith("2 lines with numbers are taken for titles")


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
@pytest.mark.parametrize("zone", [None, "Asia/Kolkata"])
def test_a_series_comes_back_from_an_export(db, unit, zone):
    steps = np.random.default_rng(1).integers(1, 999, 50).cumsum()
    at = pandas.Timestamp("2024-02-28 23:59", tz=zone) + pandas.to_timedelta(steps, unit)
    frame = pandas.DataFrame({"time": at, "t (°C)": steps / 7, "n [bags]": steps, "=a (m) ()": 1})
    frame.loc[3, "t (°C)"] = None
    load(db, frame.to_csv(index=False).encode())
    before = db.one("SELECT a::text FROM t")
    file = save(db, "csv")
    found = pandas.read_csv(io.BytesIO(file), parse_dates=["time"])
    assert list(found) == ["time", "t (°C)", "n [bags]", "'=a (m) ()"]
    assert (found["time"] == at).all()
    assert np.allclose(found["t (°C)"], frame["t (°C)"], rtol=1e-15, equal_nan=True)
    for each in (file, save(db, "csv", decimal=","), save(db, "csv", delimiter=" ")):
        load(db, each)
        assert db.one("SELECT a::text FROM t") == before


def test_other_arrays_are_written_with_times_by_option(db):
    load(db, b"day,v (m),w\n2024-01-01,1,5\n2024-01-02,,6\n")
    assert save(db, "csv", "a['v']") == b"time,v (m)\n2024-01-01T00:00:00,1\n2024-01-02T00:00:00,\n"
    assert save(db, "csv", time=False) == b"v,w\n1,5\n,6\n"
    store(db, "md_with_coords('{{1,2}}'::marray, 0, ARRAY[timestamp '2024-01-01 06:00'])")
    assert save(db, "csv") == b"1,2\n"
    assert save(db, "csv", time=True) == b"time,c1,c2\n2024-01-01T06:00:00,1,2\n"
    assert "has no dates" in unwritable(db, "0A000", "{1}", "csv", time=True)


def test_a_name_never_becomes_a_formula(db):
    names = ["=1+1", "+a", "-b", "@c", "\td", "\re", " =f ", '="g"', "'=h", "'i", "j;=1", "-5"]
    load(db, pandas.DataFrame([range(-12, 0)], columns=names).to_json(orient="records").encode())
    file = save(db, "csv")
    header, row = csv.reader(io.StringIO(file.decode(), newline=""))
    assert header == [name if name in ("'i", "j;=1") else f"'{name}" for name in names]
    assert b'"j;=1"' in file
    assert row == [str(number) for number in range(-12, 0)]
    load(db, file, bands=True)
    assert db.one("SELECT md_band_names(a) FROM t") == names


@pytest.mark.parametrize(
    "header", ["time,rh,t\n,°C,%", "time,t,rh\n,°F,%", "Zeit,t,rh\n,°F,%", "time,t\n,°C"]
)
def test_a_later_header_must_be_the_same(db, header):
    first = "time,t,rh\n,°C,%\n2024-01-01 00:00,1.5,40\n"
    last = "\n2024-01-01 01:00,41,1.6\n"
    assert "other names or units" in refused(db, "22P03", (first + header + last).encode())
    load(db, (first + "time,t,rh\n,°C,%" + last).encode())
    assert values(db) == {"t": [1.5, 41], "rh": [40, 1.6]}


def test_a_buoys_names_are_not_its_units(db):
    file = b"#YY MM DD hh mm WDIR WSPD\n#yr mo dy hr mn degT m/s\n2024 01 01 00 10 120 5.5\n"
    load(db, file, time=[0, 1, 2, 3, 4])
    assert values(db) == {"WDIR": [120], "WSPD": [5.5]}


def test_dates_with_points_that_would_be_years_apart_need_an_order(db):
    file = b"date,v\n24.03.01 10:00,1\n24.03.02 10:00,2\n"
    assert "date_order" in refused(db, "22023", file)
    load(db, file, date_order="ymd")
    assert times(db) == ["2024-03-01 10:00:00", "2024-03-02 10:00:00"]

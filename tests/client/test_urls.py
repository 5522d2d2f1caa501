"""`load` and `info` of https:// URLs: what is fetched, what goes wrong, and what is never said."""

import base64
import gzip
import itertools
import json
import select
import signal
import socket
import socketserver
import subprocess
import threading
from dataclasses import replace

import numpy as np
import pytest
import rasterio
import rasterio.shutil
import tifffile
import xarray as xr
import zarr
from PIL import Image
from rasterio.transform import from_origin

from client import cells_of
from database import wait_until
from fields import assert_stored, field
from web import Answer, WebServer, without_network_settings

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")

PASSWORD = "Zq7Wv3Kp9Xm2"
TOKEN = "Hb5Nc8Rt1Yd4Lf6Gs0Jw"
QUICK = ["--retries", "1"]


@pytest.fixture(scope="session")
def authority(tmp_path_factory):
    """A private authority, a certificate from it for 127.0.0.1, and two that sign themselves."""
    folder = tmp_path_factory.mktemp("authority")

    def make(name, *more):
        key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes"]
        files = ["-keyout", f"{name}.key", "-out", f"{name}.crt", "-subj", f"/CN={name}"]
        command = ["openssl", "req", "-x509", *key, *files, *more]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)

    here = ["-addext", "subjectAltName=IP:127.0.0.1"]
    make("ca")
    make(
        "server", *here, "-CA", "ca.crt", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"
    )
    make("self", *here)
    make("other", "-addext", "subjectAltName=DNS:other.invalid")
    return folder


def secure(folder, authority, name="server"):
    return WebServer(folder, (authority / f"{name}.crt", authority / f"{name}.key"))


@pytest.fixture
def web(marray, authority):
    marray.environment = without_network_settings(marray.environment)
    marray.environment["SSL_CERT_FILE"] = str(authority / "ca.crt")
    with secure(marray.folder, authority) as server:
        yield server


def noise(*shape):
    return np.random.default_rng(1).integers(0, 1 << 16, shape, dtype="uint16")


def write_tiff(path, cells, **options):
    place = {"crs": "EPSG:32618", "transform": from_origin(500_000, 4_000_000, 10, 10)}
    shape = {"height": cells.shape[0], "width": cells.shape[1], "count": 1, "dtype": cells.dtype}
    with rasterio.open(path, "w", **({"driver": "GTiff"} | place | shape | options)) as file:
        file.write(cells, 1)


@pytest.fixture
def cells(marray):
    """Those of the file `a.npy`, which takes several requests."""
    cells = noise(300, 400)
    marray.file("a.npy", cells)
    return cells


def assert_loads(marray, db, url, expected, *more):
    db.run("DROP TABLE IF EXISTS t")
    marray("load", url, "--table", "t", *more)
    np.testing.assert_array_equal(cells_of(db).filled(0), expected)


def has_table(db):
    return db.one("SELECT to_regclass('t') IS NOT NULL")


def test_each_format_loads_as_from_a_disk(marray, db, web, cells):
    folder = marray.folder
    write_tiff(folder / "a b+é.tif", cells, compress="deflate")
    field(1, 2).to_netcdf(folder / "4.nc", encoding={"tmin": {"zlib": True}})
    field(1, 2).to_netcdf(folder / "3.nc", format="NETCDF3_CLASSIC")
    Image.fromarray(cells).save(folder / "a.png")
    marray.file("a.csv.gz", gzip.compress(b"1,2\n3,4\n"))
    names = ["a.npy", "a b+é.tif", "4.nc", "3.nc", "a.png", "a.csv.gz"]
    marray("load", *names, "--table", "disk")
    marray("load", *(f"{web.url}/{name}" for name in names), "--table", "t")
    same = "t.data = disk.data AND md_attrs(t.data) = md_attrs(disk.data)"
    found = db.all(f"SELECT t.name, {same} FROM t JOIN disk USING (id) ORDER BY id")
    assert found == [(name, True) for name in names]
    assert marray("info", f"{web.url}/4.nc") == f"{web.url}/" + marray("info", "4.nc")


def test_a_window_of_a_cog_moves_only_the_header_and_its_tiles(marray, db, web):
    cells = noise(2048, 2048)
    write_tiff(marray.folder / "plain.tif", cells)
    path = marray.folder / "cog.tif"
    rasterio.shutil.copy(
        marray.folder / "plain.tif", path, "COG", blocksize=256, compress="deflate"
    )
    # Columns 900 to 1155 and rows 300 to 555.
    box = "509000,3994440,511560,3997000"
    assert_loads(marray, db, f"{web.url}/cog.tif", cells[300:556, 900:1156], "--bbox", box)
    with tifffile.TiffFile(path) as file:
        lengths = np.reshape(file.pages[0].databytecounts, (8, 8))
    needed = lengths[1:3, 3:5].sum()
    # One block for the header, and a part of one at each end of two rows of tiles.
    assert needed <= web.sent() <= needed + 5 * 16384
    assert len(web.served()) <= 5


def test_a_file_that_is_read_in_order_takes_few_requests(marray, db, web):
    cells = noise(1024, 1024)
    write_tiff(marray.folder / "a.tif", cells, tiled=True, blockxsize=64, blockysize=64)
    assert_loads(marray, db, f"{web.url}/a.tif", cells)
    assert web.sent() == (marray.folder / "a.tif").stat().st_size
    assert len(web.served()) < 20


def test_a_server_that_ignores_ranges_sends_each_file_once(marray, db, web, cells):
    marray.file("b.npy", cells + 1)
    web.heeds_ranges = False
    more = [f"{web.url}/b.npy", "--stack", "run"]
    assert_loads(marray, db, f"{web.url}/a.npy", np.stack([cells, cells + 1]), *more)
    assert web.served() == ["/a.npy", "/b.npy"]


def test_a_server_may_stop_heeding_ranges_or_shorten_them(marray, db, web, cells):
    whole = (marray.folder / "a.npy").read_bytes()
    web.twist = lambda request, answer: Answer(200, whole) if request.start else answer
    assert_loads(marray, db, f"{web.url}/a.npy", cells)

    def shorten(request, answer):
        body = answer.body[:10_000]
        span = f"bytes {request.start}-{request.start + len(body) - 1}/{len(whole)}"
        return Answer(206, body, {"Content-Range": span}) if answer.status == 206 else answer

    web.twist = shorten
    assert_loads(marray, db, f"{web.url}/a.npy", cells)

    first = Answer(206, whole[:16384], {"Content-Range": f"bytes 0-16383/{len(whole)}"})
    web.twist = lambda *_: first
    assert "another range" in marray.fails("load", f"{web.url}/a.npy", "--table", "t")


def test_redirects_are_followed_and_the_password_stays_behind(marray, db, web, authority, cells):
    with secure(marray.folder, authority) as other:
        elsewhere = {"Location": f"{other.url}/a.npy?sig={TOKEN}"}
        hops = {
            "/x/start": Answer(302, headers={"Location": "../next"}),
            "/next": Answer(307, headers=elsewhere),
        }
        web.twist = lambda request, answer: hops.get(request.path, answer)
        assert_loads(marray, db, f"https://me:{PASSWORD}@{web.address}/x/start", cells)
    login = "Basic " + base64.b64encode(f"me:{PASSWORD}".encode()).decode()
    assert {request.headers["authorization"] for request in web.requests} == {login}
    assert {(r.query, "authorization" in r.headers) for r in other.requests} == {
        (f"sig={TOKEN}", False)
    }

    web.twist = lambda *_: Answer(302, headers={"Location": "/again"})
    assert "redirects more than 10 times" in marray.fails("info", f"{web.url}/a.npy")
    with WebServer(marray.folder) as plain:
        web.twist = lambda *_: Answer(302, headers={"Location": f"{plain.url}/a.npy"})
        assert "from https to http" in marray.fails("info", f"{web.url}/a.npy")
        assert plain.requests == []


@pytest.mark.parametrize(
    "fault",
    [
        lambda answer: Answer(503),
        lambda answer: Answer(429, headers={"Retry-After": "0"}),
        lambda answer: replace(answer, cut_at=len(answer.body) // 2),
        lambda answer: replace(answer, body=answer.body[:-1]),
    ],
    ids=["503", "429", "dropped", "short"],
)
def test_a_passing_fault_is_retried_and_a_lasting_one_leaves_nothing(marray, db, web, cells, fault):
    faults = [fault]
    web.twist = lambda request, answer: faults.pop()(answer) if request.start and faults else answer
    assert_loads(marray, db, f"{web.url}/a.npy", cells)
    assert faults == []

    db.run("DROP TABLE t")
    web.requests.clear()
    web.twist = lambda request, answer: fault(answer) if request.start else answer
    # The first file is in the table by then.
    message = marray.fails("load", "a.npy", f"{web.url}/a.npy", "--table", "t", *QUICK)
    assert message.startswith(f"{web.url}/a.npy: ") and message.endswith("(tried 2 times)")
    assert len([request for request in web.requests if request.start]) == 2
    assert not has_table(db)
    assert db.one(f"SELECT count(*) FROM {db.tiles()}") == 0


def stall(web, answer):
    web.stopped.wait()
    return answer


def test_a_silent_server_times_out(marray, db, web, cells):
    web.twist = lambda _, answer: stall(web, answer) if len(web.requests) == 2 else answer
    assert_loads(marray, db, f"{web.url}/a.npy", cells, "--timeout", "1")


@pytest.mark.parametrize("name", ["a.npy", "a.zarr"])
def test_ctrl_c_does_not_wait_for_the_server(marray, db, web, cells, name):
    zarr.save_array(marray.folder / "a.zarr", cells)
    stalled = threading.Event()

    def twist(request, answer):
        if request.start or "/c/" in request.path:
            stalled.set()
            web.stopped.wait()
        return answer

    web.twist = twist
    with marray.start("load", f"{web.url}/{name}", "--table", "t", "--timeout", "3600") as process:
        try:
            wait_until(stalled.is_set)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == -signal.SIGINT
        finally:
            process.kill()
    assert not has_table(db)


def test_an_object_that_changes_is_an_error(marray, db, web, cells):
    def twist(request, answer):
        if request.path == "/a.npy":
            marray.file("a.npy", cells + 1)
        return answer

    web.twist = twist
    message = marray.fails("load", f"{web.url}/a.npy", "--table", "t")
    assert message == f"{web.url}/a.npy: it changed during the load"


def test_files_beside_the_file_are_found(marray, web, cells):
    Image.fromarray(cells).save(marray.folder / "a.png")
    marray.file("a.pgw", b"10\n0\n0\n-10\n505\n995\n")

    def place():
        found = json.loads(marray("info", f"{web.url}/a.png", "--json"))
        return [axis["first"] for axis in found["array"]["coordinates"].get("axes", [])]

    assert place() == [995, 505]
    # S3 says this of a missing key, to those who may not list the bucket.
    web.twist = lambda _, answer: Answer(403) if answer.status == 404 else answer
    assert place() == [995, 505]
    # A service for downloads may ignore the name.
    web.twist = lambda request, _: web.sound_answer(replace(request, path="/a.png"))
    assert place() == []
    web.twist = lambda request, answer: Answer(500) if request.path == "/a.pgw" else answer
    message = marray.fails("info", f"{web.url}/a.png", "--retries", "0")
    assert "a.pgw: the server answered 500" in message


def test_what_is_no_file_is_named(marray, web):
    marray.file("empty", b"")
    assert marray.fails("info", f"{web.url}/a.tif").endswith(
        "a.tif: the server answered 404 Not Found"
    )
    assert marray.fails("info", f"{web.url}/empty") == f"{web.url}/" + marray.fails("info", "empty")
    web.twist = lambda *_: Answer(200, b"<html>1,2</html>", {"Content-Type": "text/html"})
    assert "it is a web page" in marray.fails("info", f"{web.url}/a.tif")
    assert "only s3://" in marray.fails("export", "--query", "SELECT 1", f"{web.url}/a.tif")


def test_certificates_are_verified(marray, web, authority, cells):
    def info(served, variable, trusted):
        marray.environment = without_network_settings(marray.environment)
        marray.environment[variable] = str(authority / f"{trusted}.crt")
        with secure(marray.folder, authority, served) as server:
            status, _, errors = marray.run("info", f"{server.url}/a.npy")
            assert (status == 0) == bool(server.requests)
        return errors

    assert info("server", "AWS_CA_BUNDLE", "ca") == ""
    assert info("self", "SSL_CERT_FILE", "self") == ""
    for served, trusted in [("server", "self"), ("self", "ca"), ("other", "other")]:
        assert "certificate is not trusted" in info(served, "SSL_CERT_FILE", trusted)


def test_a_proxy_is_used_unless_the_host_is_exempt(marray, db, web, cells):
    heads = []

    class Tunnel(socketserver.BaseRequestHandler):
        def handle(self):
            head = b""
            while not head.endswith(b"\r\n\r\n"):
                head += self.request.recv(1)
            heads.append(head.decode())
            with socket.create_connection(("127.0.0.1", int(web.address.split(":")[1]))) as far:
                self.request.sendall(b"HTTP/1.1 200 OK\r\n\r\n")
                ends = {self.request: far, far: self.request}
                while data := (source := select.select(ends, [], [])[0][0]).recv(1 << 16):
                    ends[source].sendall(data)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Tunnel) as proxy:
        threading.Thread(target=proxy.serve_forever, args=[0.01], daemon=True).start()
        marray.environment["HTTPS_PROXY"] = f"http://127.0.0.1:{proxy.server_address[1]}"
        assert_loads(marray, db, f"{web.url}/a.npy", cells)
        assert {head.split()[1] for head in heads} == {web.address}
        heads.clear()
        marray.environment["no_proxy"] = "example.invalid, 127.0.0.0/8"
        assert_loads(marray, db, f"{web.url}/a.npy", cells)
        assert heads == []
        proxy.shutdown()


def test_no_secret_is_printed_or_stored(marray, db, web, cells):
    url = f"https://me:{PASSWORD}@{web.address}/a.npy?token={TOKEN}"
    said = [marray("load", url, "--table", "t"), marray("info", url), marray("info", url, "--json")]
    assert db.one("SELECT name FROM t") == "a.npy"
    said += [
        marray.fails("info", url, url),
        marray.fails("info", url.replace("https", "ftp")),
        marray.fails("info", url.replace("me:", "me:x/")),
        marray.fails("info", f"https://{web.address}/{PASSWORD}@{web.address}/a.npy"),
        marray.fails("info", f"https://me:x@{web.address}/{PASSWORD}@{web.address}/a.npy"),
        marray.fails("info", f"/vsicurl/{url}"),
        marray.fails("info", f"s3://me:{PASSWORD}@bucket/a.npy"),
        marray.fails("export", "--query", "SELECT 1", url.replace(".npy", "")),
        marray.fails("load", url, "--table", "t", "--sel", "0=900"),
    ]
    echo = f"{PASSWORD} {TOKEN}"
    for answer in [
        Answer(403, f"<Error><Code>{TOKEN}</Code><Message>{echo}</Message></Error>".encode()),
        Answer(500, echo.encode()),
        Answer(302, headers={"Location": f"nowhere:{echo}"}),
        Answer(206, b"1", {"Content-Range": echo}),
        Answer(200, f"1,2\n3,{TOKEN[:12]}\n".encode()),
    ]:
        web.twist = lambda *_, answer=answer: answer
        said.append(marray.fails("load", url, "--table", "t", "--retries", "0", "-f", "csv"))
    for text in said:
        assert PASSWORD[:6] not in text and TOKEN[:6] not in text, text


def write_zarr(marray, version, consolidated=True, **encoding):
    array = field(*range(1, 9))
    options = {"zarr_format": version, "consolidated": consolidated}
    encoding = {"tmin": {"chunks": (1, 4, 3)} | encoding}
    array.to_zarr(marray.folder / "a.zarr", encoding=encoding, **options)
    return array


def chunks_served(web):
    return sorted(path.split("/tmin/")[1] for path in web.served() if "/tmin/" in path)


@pytest.mark.parametrize(
    ("version", "chunks"), [(2, ["2.0.0", "2.0.1"]), (3, ["c/2/0/0", "c/2/0/1"])]
)
def test_a_step_of_zarr_fetches_only_its_chunks(marray, web, version, chunks):
    array = write_zarr(marray, version)
    marray("load", f"{web.url}/a.zarr?sig={TOKEN}", "--table", "t", "--sel", "time=2001-01-03")
    assert_stored(marray, array.sel(time="2001-01-03"))
    assert chunks_served(web) == chunks
    assert {request.query for request in web.requests} == {f"sig={TOKEN}"}


def test_chunks_are_fetched_at_the_same_time(marray, web):
    array = write_zarr(marray, 3)
    meeting = threading.Barrier(4, timeout=60)
    arrivals = itertools.count()

    def twist(request, answer):
        if "/tmin/c/" in request.path and next(arrivals) < 4:
            meeting.wait()
        return answer

    web.twist = twist
    marray("load", f"{web.url}/a.zarr/", "--table", "t", "--retries", "0")
    assert_stored(marray, array)


def test_a_shard_is_read_by_ranges(marray, db, web):
    cells = noise(8, 64, 64)
    array = zarr.create_array(
        marray.folder / "a", data=cells, chunks=(1, 64, 64), shards=(8, 64, 64)
    )
    assert_loads(marray, db, f"{web.url}/a", cells[5], "--sel", "0=5")
    assert web.sent() < cells.nbytes / 4
    assert_loads(marray, db, f"{web.url}/a", cells)

    def twist(request, answer):
        if request.start:
            array[:] = cells + 1
        return answer

    web.twist = twist
    assert "changed during" in marray.fails("load", f"{web.url}/a", "-t", "t", "--sel", "0=5")


def test_only_a_chunk_that_is_missing_is_fill(marray, db, web):
    array = write_zarr(marray, 2)
    (marray.folder / "a.zarr/tmin/1.0.1").unlink()
    array[1, :, 3:] = np.nan
    marray("load", f"{web.url}/a.zarr", "--table", "t")
    assert_stored(marray, array)
    for path, status in [("tmin/1.0.1", 403), ("tmin/3.0.0", 500), ("lat/0", 401)]:
        web.twist = lambda r, answer, p=path, s=status: Answer(s) if r.path.endswith(p) else answer
        message = marray.fails("load", f"{web.url}/a.zarr", "--table", "t", "--retries", "0")
        assert message.startswith(f"{web.url}/a.zarr: {path}: the server answered {status}")


def test_zarr_that_is_not_consolidated_needs_an_index_page(marray, web):
    array = write_zarr(marray, 2, consolidated=False)
    assert "not consolidated" in marray.fails("info", f"{web.url}/a.zarr")
    one = json.loads(marray("info", f"{web.url}/a.zarr/tmin", "--json"))
    assert one["array"]["shape"] == [8, 4, 6]
    page = "".join(f'<a href="{name}/">' for name in ["..", "lat", "lon", "time", "tmin"])
    web.twist = lambda r, answer: Answer(200, page.encode()) if r.path == "/a.zarr/" else answer
    marray("load", f"{web.url}/a.zarr", "--table", "t")
    assert_stored(marray, array)


@pytest.mark.parametrize("version", [2, 3])
def test_consolidated_groups_are_found(marray, web, version):
    tree = xr.DataTree.from_dict({"a/b": field(1, 2).to_dataset()})
    tree.to_zarr(marray.folder / "a.zarr", zarr_format=version)
    assert marray("info", f"{web.url}/a.zarr", "--json") == marray("info", "a.zarr", "--json")


def test_a_step_of_zipped_zarr_fetches_little(marray, db, web):
    cells = noise(16, 128, 256)
    with zarr.storage.ZipStore(marray.folder / "a.zip", mode="w") as store:
        zarr.create_array(store, data=cells, chunks=(1, 128, 256))
    assert_loads(marray, db, f"{web.url}/a.zip", cells[5], "--sel", "0=5")
    assert web.sent() < cells.nbytes / 4

"""`load`, `info` and `export` of s3:// URLs, against SeaweedFS."""

import http.client
import io
import json
import signal
import threading
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
import zarr
from botocore.auth import S3SigV4Auth
from botocore.awsrequest import AWSRequest
from botocore.credentials import Credentials

from client import cells_of
from database import wait_until
from fields import assert_stored, field, saved
from scans import as_file, slices
from seaweed import KEY, PRIVATE, PUBLIC, READER_KEY, READER_SECRET, SECRET, Seaweed
from web import Answer, WebServer, without_network_settings

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")

CELLS = np.arange(30_000, dtype="int32").reshape(100, 300)
TOKEN = "FwoGZXIvYXdzEBYaDH9k3Lm+Qx7/Tn2Vb5"
SMALL = "SELECT '{1,2,3}'::marray"
# A little over one part.
LARGE = "SELECT md_grid('[0:1099999]', 0)"


@pytest.fixture(scope="module")
def seaweed(tmp_path_factory):
    with Seaweed(tmp_path_factory.mktemp("seaweed")) as server:
        yield server


@pytest.fixture
def metadata(marray):
    """A stand-in for EC2's metadata service, whose role has the keys of the reader."""
    roles = "/latest/meta-data/iam/security-credentials/"
    keys = {"AccessKeyId": READER_KEY, "SecretAccessKey": READER_SECRET}
    pages = {roles: "loader\n", f"{roles}loader": json.dumps(keys)}

    def twist(request, _):
        if (request.method, request.path) == ("PUT", "/latest/api/token"):
            return Answer(200, b"session")
        if request.headers.get("x-aws-ec2-metadata-token") != "session":
            return Answer(401)
        return Answer(200, pages[request.path].encode())

    with WebServer(marray.folder) as server:
        server.twist = twist
        yield server


@pytest.fixture
def s3(marray, seaweed, metadata):
    marray.environment = without_network_settings(marray.environment) | {
        "AWS_ENDPOINT_URL": seaweed.url,
        "AWS_EC2_METADATA_SERVICE_ENDPOINT": metadata.url,
        "AWS_ACCESS_KEY_ID": KEY,
        "AWS_SECRET_ACCESS_KEY": SECRET,
    }
    return seaweed


@pytest.fixture
def relay(marray, s3):
    """A server in front of SeaweedFS. `relay.forward(request)` is SeaweedFS's answer."""

    def forward(request):
        connection = http.client.HTTPConnection(s3.address)
        target = f"{request.path}?{request.query}"
        connection.request(request.method, target, request.body, request.headers)
        with connection.getresponse() as response:
            names = [name for name in ("ETag", "Content-Range") if response.getheader(name)]
            headers = {name: response.getheader(name) for name in names}
            answer = Answer(response.status, response.read(), headers)
        connection.close()
        return answer

    with WebServer(marray.folder) as server:
        server.forward = forward
        server.twist = lambda request, _: forward(request)
        marray.environment["AWS_ENDPOINT_URL_S3"] = server.url
        yield server


def without_keys(marray):
    del marray.environment["AWS_ACCESS_KEY_ID"]
    del marray.environment["AWS_SECRET_ACCESS_KEY"]


def put_cells(marray, s3, key="a.npy", bucket=PRIVATE):
    return s3.put(marray.folder / marray.file("a.npy", CELLS), key, bucket)


def test_an_object_loads_whatever_its_key(marray, db, s3):
    url = put_cells(marray, s3, "a dir/x=1/é+%20&(b).npy")
    assert marray("load", url, "--table", "t").startswith("loaded é+%20&(b).npy: ")
    np.testing.assert_array_equal(cells_of(db), CELLS)
    assert marray.fails("info", "s3://private/absent").endswith("404 Not Found (NoSuchKey)")
    assert marray.fails("info", "s3://absent/a.npy").endswith("404 Not Found (NoSuchBucket)")


def test_a_presigned_url_loads(marray, db, s3):
    put_cells(marray, s3)
    without_keys(marray)
    url = s3.boto.generate_presigned_url("get_object", {"Bucket": PRIVATE, "Key": "a.npy"})
    marray("load", url, "--table", "t")
    np.testing.assert_array_equal(cells_of(db), CELLS)
    message = marray.fails("info", url + "0")
    assert (
        message
        == f"{s3.url}/private/a.npy: the server answered 403 Forbidden (SignatureDoesNotMatch)"
    )


def test_wrong_credentials_are_refused_and_not_shown(marray, s3):
    url = put_cells(marray, s3)
    public = put_cells(marray, s3, bucket=PUBLIC)
    marray.environment["AWS_SECRET_ACCESS_KEY"] = READER_SECRET
    refusal = "the server answered 403 Forbidden (SignatureDoesNotMatch)"
    assert marray.fails("info", url) == f"{url}: {refusal}"
    assert marray.fails("export", "--query", SMALL, url) == f"{url}: {refusal}"
    marray("info", public, "--no-sign-request")
    marray.environment["AWS_NO_SIGN_REQUEST"] = "YES"
    marray("info", public)


def test_the_metadata_service_is_asked_only_with_the_flag(marray, s3, metadata):
    url = put_cells(marray, s3)
    marray("info", url, "--metadata-service")
    without_keys(marray)
    marray("info", put_cells(marray, s3, bucket=PUBLIC))
    assert marray.fails("info", url).endswith("(AccessDenied) to a request without credentials")
    assert metadata.requests == []
    marray("load", url, "--table", "t", "--metadata-service")
    assert [request.method for request in metadata.requests] == ["PUT", "GET", "GET"]
    metadata.twist = lambda *_: Answer(404)
    assert "metadata service gave no credentials" in marray.fails("info", url, "--metadata-service")


def test_a_profile_gives_keys_and_region(marray, s3, relay):
    url = put_cells(marray, s3)
    home = marray.folder / ".aws"
    home.mkdir()
    (home / "credentials").write_text(
        f"[default]\naws_access_key_id={KEY}\naws_secret_access_key={SECRET}\n# Read only.\n"
        f"[work]\naws_access_key_id = {READER_KEY}\naws_secret_access_key = {READER_SECRET}\n"
    )
    (home / "config").write_text(
        "[profile work]\ns3 =\n  addressing_style = path\nregion = eu-west-1\n"
        "[profile sso]\nsso_session = company\n"
    )

    def signer(*flags):
        marray("info", url, *flags)
        scope = relay.requests[-1].headers["authorization"].split("=")[1].split("/")
        return scope[0], scope[2]

    assert signer("--profile", "work") == (READER_KEY, "eu-west-1")
    without_keys(marray)
    assert signer() == (KEY, "us-east-1")
    marray.environment |= {"AWS_PROFILE": "work", "AWS_DEFAULT_REGION": "eu-north-1"}
    assert signer() == (READER_KEY, "eu-north-1")
    assert 'no profile "play"' in marray.fails("info", url, "--profile", "play")
    assert "export-credentials" in marray.fails("info", url, "--profile", "sso")
    marray.environment["AWS_SHARED_CREDENTIALS_FILE"] = str(
        (home / "credentials").rename(home / "a")
    )
    marray.environment["AWS_CONFIG_FILE"] = str((home / "config").rename(home / "b"))
    del marray.environment["AWS_DEFAULT_REGION"]
    assert signer() == (READER_KEY, "eu-west-1")


def test_a_profile_gives_the_endpoint(marray, s3):
    url = put_cells(marray, s3)
    marray.file("config", f"[default]\nendpoint_url = {s3.url}\n".encode())
    marray.environment["AWS_CONFIG_FILE"] = "config"
    del marray.environment["AWS_ENDPOINT_URL"]
    # If the profile were passed over, this keeps the request on this machine.
    with WebServer(marray.folder) as dead_end:
        marray.environment["https_proxy"] = dead_end.url
        marray("info", url, "--retries", "0")


def test_a_session_is_signed_as_by_boto_in_the_region_of_the_bucket(marray, relay):
    (marray.folder / "bucket").mkdir()
    marray.file("bucket/a b.npy", CELLS)
    marray.environment["AWS_SESSION_TOKEN"] = TOKEN
    moved = Answer(301, headers={"x-amz-bucket-region": "ap-south-1"})
    is_right = lambda request: "/ap-south-1/" in request.headers["authorization"]  # noqa: E731
    relay.twist = lambda request, answer: answer if is_right(request) else moved
    marray("load", "s3://bucket/a b.npy", "--table", "t")
    assert all(map(is_right, relay.requests[1:]))

    headers = relay.requests[1].headers
    names = ["host", "range", "x-amz-content-sha256", "x-amz-date", "x-amz-security-token"]
    request = AWSRequest("GET", f"{relay.url}/bucket/a%20b.npy", {n: headers[n] for n in names})
    request.context["timestamp"] = headers["x-amz-date"]
    boto = S3SigV4Auth(Credentials(KEY, SECRET, TOKEN), "s3", "ap-south-1")
    expected = boto.signature(
        boto.string_to_sign(request, boto.canonical_request(request)), request
    )
    assert headers["authorization"].endswith(f"{';'.join(names)}, Signature={expected}")
    assert headers["x-amz-security-token"] == TOKEN


@pytest.mark.parametrize("version", [2, 3])
def test_zarr_that_is_not_consolidated_is_listed(marray, s3, version):
    array = field(1, 2, 3)
    array[1] = np.nan
    encoding = {"tmin": {"chunks": (1, 4, 6)}}
    array.to_zarr(marray.folder / "a", zarr_format=version, consolidated=False, encoding=encoding)
    marray("load", s3.put(marray.folder / "a", f"listed/{version}"), "--table", "t")
    assert_stored(marray, array)


def test_dicom_slices_make_one_volume(marray, db, s3):
    cells = np.arange(72, dtype="int16").reshape(3, 4, 6)
    (marray.folder / "ct").mkdir()
    sagittal = slices(cells, [0, 1, 0, 0, 0, -1], [-3, 0, 0])
    for name, image in zip("bca", sagittal, strict=True):
        marray.file(f"ct/{name}", as_file(image))
    url = s3.put(marray.folder / "ct", "ct")
    marray("load", url, "--table", "t")
    marray("load", *(f"{url}/{name}" for name in "abc"), "--table", "t", "--stack", "z")
    for row in (1, 2):
        np.testing.assert_array_equal(cells_of(db, rest=f"FROM t WHERE id = {row}"), cells)


def test_a_listing_may_have_several_pages(marray, s3, relay):
    array = field(1, 2)
    array.to_zarr(marray.folder / "a", consolidated=False)
    url = s3.put(marray.folder / "a", "paged.zarr", PUBLIC)
    paged = lambda request: replace(request, query=f"{request.query}&max-keys=2")  # noqa: E731
    relay.twist = lambda r, _: relay.forward(paged(r) if "list-type" in r.query else r)
    marray("load", url, "--table", "t", "--no-sign-request")
    assert_stored(marray, array)
    assert any("continuation-token" in request.query for request in relay.requests)


@pytest.mark.parametrize("query", [SMALL, LARGE], ids=["whole", "in_parts"])
def test_an_export_is_the_file_that_a_disk_gets(marray, s3, query, request):
    key = f"{request.node.callspec.id}/a b.npy"
    url = f"s3://private/{key}"
    marray("export", "--query", query, "a.npy")
    assert marray("export", "--query", query, url).startswith(f"wrote {url}: ")
    assert s3.get(key) == (marray.folder / "a.npy").read_bytes()
    other = "SELECT '{7}'::marray"
    assert marray.fails("export", "--query", other, url).endswith("--overwrite replaces it")
    marray("export", "--query", other, url, "--overwrite")
    assert np.load(io.BytesIO(s3.get(key))).tolist() == [7]


@pytest.mark.parametrize("query", [SMALL, LARGE], ids=["whole", "in_parts"])
def test_an_object_that_appears_meanwhile_is_kept(marray, s3, relay, query, request):
    key = f"raced/{request.node.callspec.id}.npy"

    def twist(request, _):
        if "if-none-match" in request.headers:
            s3.boto.put_object(Bucket=PRIVATE, Key=key, Body=b"theirs")
        return relay.forward(request)

    relay.twist = twist
    assert "it exists" in marray.fails("export", "--query", query, f"s3://private/{key}")
    assert (s3.get(key), s3.uploads()) == (b"theirs", [])


def test_an_upload_whose_answer_is_lost_succeeds(marray, s3, relay):
    lost = [Answer(502)]

    def twist(request, _):
        answer = relay.forward(request)
        return lost.pop() if request.method == "PUT" and lost else answer

    relay.twist = twist
    marray("export", "--query", SMALL, "s3://private/lost.npy")
    assert np.load(io.BytesIO(s3.get("lost.npy"))).tolist() == [1, 2, 3]


def test_a_failed_or_canceled_upload_leaves_nothing(marray, s3, relay):
    (marray.folder / "tmp").mkdir()
    marray.environment["TMPDIR"] = str(marray.folder / "tmp")
    command = ["export", "--query", LARGE, "s3://private/failed.npy", "--retries", "0"]
    relay.twist = lambda r, _: Answer(500) if "partNumber=2" in r.query else relay.forward(r)
    assert "answered 500" in marray.fails(*command)
    assert (s3.keys("failed"), s3.uploads()) == ([], [])

    stalled = threading.Event()

    def stall(request, _):
        if "partNumber" in request.query:
            stalled.set()
            relay.stopped.wait()
            return Answer(500)
        return relay.forward(request)

    relay.twist = stall
    with marray.start(*command, "--timeout", "3600") as process:
        try:
            wait_until(stalled.is_set)
            assert s3.uploads() == ["failed.npy"]
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == -signal.SIGINT
        finally:
            process.kill()
    wait_until(lambda: s3.uploads() == [])
    assert (s3.keys("failed"), list((marray.folder / "tmp").iterdir())) == ([], [])


def downloaded(s3, prefix):
    files = {key.removeprefix(f"{prefix}/"): s3.get(key) for key in s3.keys(f"{prefix}/")}
    buffer = zarr.core.buffer.default_buffer_prototype().buffer
    store = zarr.storage.MemoryStore({key: buffer.from_bytes(data) for key, data in files.items()})
    return xr.load_dataset(store, engine="zarr")


@pytest.mark.parametrize(("version", "last"), [(2, ".zmetadata"), (3, "zarr.json")])
def test_zarr_is_exported_with_its_metadata_last(marray, s3, relay, version, last):
    prefix = f"out{version}.zarr"
    arrays = [field(1, 2), field(3, name="tmax")]
    marray("load", *saved(marray, *arrays), "--table", "t")

    def export(row):
        query = f"SELECT data FROM t WHERE id = {row}"
        return [
            "export",
            "--query",
            query,
            f"s3://private/{prefix}",
            "-o",
            f"zarr_format={version}",
        ]

    marray(*export(1))
    xr.testing.assert_equal(downloaded(s3, prefix).tmin, arrays[0])
    puts = [request.path for request in relay.requests if request.method == "PUT"]
    is_metadata = [path.endswith("zarr.json") or "/.z" in path for path in puts]
    assert (is_metadata, puts[-1]) == (sorted(is_metadata), f"/private/{prefix}/{last}")

    assert "it exists" in marray.fails(*export(2))
    marray(*export(2), "--overwrite")
    xr.testing.assert_equal(downloaded(s3, prefix).tmax, arrays[1])
    assert s3.keys(f"{prefix}/tmin") == []

    is_last = lambda request: (request.method, request.path) == ("PUT", puts[-1])  # noqa: E731
    relay.twist = lambda request, _: Answer(403) if is_last(request) else relay.forward(request)
    assert "answered 403" in marray.fails(*export(1), "--overwrite")
    assert s3.keys(f"{prefix}/") == []


def test_only_zarr_is_replaced_by_zarr(marray, s3):
    put_cells(marray, s3, "precious/a.npy")
    command = ["export", "--query", SMALL, "-f", "zarr", "--overwrite"]
    assert "not a zarr directory" in marray.fails(*command, "s3://private/precious")
    assert "names no file" in marray.fails(*command, "s3://private/")
    assert s3.keys("precious") == ["precious/a.npy"]

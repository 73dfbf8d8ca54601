import hashlib
import http.server
import json
import threading

import pytest
from filelock import FileLock

from gaitbelt.cli import main
from host_sdk.errors import DataError, UsageError
from quantize.datasets import download as downloading
from quantize.datasets.download import download

FILES = {"GaCo01_01.txt": bytes(range(256)) * 40, "als1.hea-": b"header", "notes/a.txt": b""}


class Mirror(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        server, name = self.server, self.path.removeprefix("/set/")
        start = int(self.headers.get("Range", "bytes=0-")[6:-1])
        server.asked.append((name, start))
        if server.busy:
            server.busy -= 1
            return self.send_error(503)
        if name not in server.files:
            return self.send_error(404)
        start *= server.ranges
        if start and start >= len(server.files[name]):
            return self.send_error(416)
        body = server.files[name][start:]
        self.send_response(206 if start else 200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[: server.cut_after])

    def log_message(self, *arguments):
        pass


@pytest.fixture
def mirror(monkeypatch):
    monkeypatch.setattr(downloading, "_PAUSES_S", (0, 0, 0))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with http.server.HTTPServer(("127.0.0.1", 0), Mirror) as server:
        sums = "".join(f"{hashlib.sha256(v).hexdigest()} {k}\n" for k, v in FILES.items())
        server.files = {**FILES, "SHA256SUMS.txt": sums.encode()}
        server.asked, server.busy, server.ranges, server.cut_after = [], 0, True, None
        server.url = f"http://127.0.0.1:{server.server_port}/set/"
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


def assert_whole(folder):
    assert {name: (folder / name).read_bytes() for name in FILES} == FILES
    assert not list(folder.rglob("*.part"))


def test_the_command_fetches_a_set_to_where_training_looks(mirror, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("GAITBELT_DATA", str(tmp_path))
    assert main(["data", "get", "gaitpdb", "--url", mirror.url, "--json"]) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out)["fetched"] == 3
    assert "Downloading gaitpdb: 100%" in printed.err
    assert_whole(tmp_path / "gaitpdb")
    main(["data", "list", "--json"])
    counts = {row["name"]: row["recordings"] for row in json.loads(capsys.readouterr().out)}
    assert (counts["gaitpdb"], counts["gaitndd"]) == (1, 0)


def test_a_second_run_fetches_only_what_was_damaged(mirror, tmp_path):
    download("gaitpdb", tmp_path, mirror.url)
    (tmp_path / "als1.hea-").write_bytes(b"edited")
    mirror.asked.clear()
    assert download("gaitpdb", tmp_path, mirror.url).fetched == 1
    assert mirror.asked == [("SHA256SUMS.txt", 0), ("als1.hea-", 0)]
    assert_whole(tmp_path)


def test_a_failing_connection_is_resumed_within_a_run_and_by_the_next(mirror, tmp_path):
    mirror.cut_after = 2000
    with pytest.raises(DataError, match="goes on where it stopped"):
        download("gaitpdb", tmp_path, mirror.url)
    assert not (tmp_path / "GaCo01_01.txt").exists()
    download("gaitpdb", tmp_path, mirror.url)
    starts = [start for name, start in mirror.asked if name == "GaCo01_01.txt"]
    assert starts == [0, 2000, 4000, 6000, 8000, 10000]
    assert_whole(tmp_path)


@pytest.mark.parametrize("ranges", [True, False])
@pytest.mark.parametrize("left", [b"junk", FILES["GaCo01_01.txt"], bytes(20_000)], ids=len)
def test_whatever_part_was_left_the_file_comes_out_right(mirror, tmp_path, left, ranges):
    mirror.ranges, mirror.busy = ranges, 2
    (tmp_path / "GaCo01_01.txt.part").write_bytes(left)
    download("gaitpdb", tmp_path, mirror.url)
    assert_whole(tmp_path)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("als1.hea-", b"tampered", "published checksum"),
        ("als1.hea-", None, "404"),
        ("SHA256SUMS.txt", b"<html>Sign in</html>", "not a list of checksums"),
        ("SHA256SUMS.txt", b"0" * 64 + b" ../outside\n", "plain file names"),
        ("SHA256SUMS.txt", b"0" * 64 + b" C:\\outside\n", "plain file names"),
    ],
)
def test_a_bad_answer_is_named_and_not_kept(mirror, tmp_path, name, content, message):
    del mirror.files[name]
    if content:
        mirror.files[name] = content
    with pytest.raises(DataError, match=message):
        download("gaitpdb", tmp_path / "set", mirror.url)
    assert not list(tmp_path.rglob(f"{name}*"))
    assert [path.name for path in tmp_path.iterdir()] == ["set"]


def test_an_oversized_file_is_refused(mirror, tmp_path, monkeypatch):
    monkeypatch.setattr(downloading, "_LARGEST_FILE_BYTES", 1000)
    with pytest.raises(DataError, match="larger than any file"):
        download("gaitpdb", tmp_path, mirror.url)


def test_two_downloads_do_not_share_a_folder(mirror, tmp_path):
    with FileLock(tmp_path / ".download.lock"), pytest.raises(DataError, match="Another download"):
        download("gaitpdb", tmp_path, mirror.url)


@pytest.mark.parametrize("url", ["a folder", "http://", "http://[half", "http://a:port/"])
def test_what_is_no_address_is_refused(tmp_path, url):
    with pytest.raises(UsageError, match="not a web address"):
        download("gaitpdb", tmp_path, url)

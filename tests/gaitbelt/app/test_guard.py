import json
import re
import signal
import socket
import subprocess
import sys
from urllib.parse import urlsplit

import pytest

from gaitbelt.app import importing
from gaitbelt.app.routes import acquire, pages, review, train, wearer
from host_sdk import Store
from tests.support.app import MARKUP, Client, serving, store_walk
from tests.support.commands import command_line, run

ROUTES = [
    (method, route.path.replace("{model}", "limp-side"))
    for part in (pages, wearer, acquire, review, train)
    for route in part.ROUTES
    for method in getattr(route, "methods", {"GET"}) - {"HEAD"}
]


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    with serving(Store(tmp_path_factory.mktemp("store"))) as client:
        yield client


def cookie_of(app):
    reply = app.send("GET", f"/?token={app.token}", signed=False)
    assert "HttpOnly" in reply.headers["set-cookie"]
    assert "SameSite=Strict" in reply.headers["set-cookie"]
    return {"Cookie": reply.headers["set-cookie"].split(";")[0]}


def test_every_route_needs_the_token(app):
    wrong = {"Authorization": "Bearer wrong", "Cookie": f"gaitbelt-{app.port}=\xe9"}
    assert len(ROUTES) > 30
    for method, path in ROUTES:
        assert app.send(method, path, signed=False).status == 401, path
        assert app.send(method, f"{path}?token=%C3%A9", headers=wrong).status == 401, path


def test_the_address_that_opens_the_browser_works_once(app):
    path = f"/?{urlsplit(app.server.single_use_url).query}"
    assert app.token not in path
    assert [app.send("GET", path, signed=False).status for _ in range(2)] == [200, 401]


@pytest.mark.parametrize(
    ("header", "value"),
    [
        ("Host", "elsewhere.example:{port}"),
        ("Host", "127.0.0.1.elsewhere.example:{port}"),
        ("Host", "127.0.0.1"),
        ("Origin", "http://elsewhere.example"),
        ("Origin", "http://127.0.0.1:1"),
        ("Origin", "null"),
    ],
)
def test_another_host_or_origin_is_refused_even_with_the_token(app, header, value):
    headers = {header: value.format(port=app.port)}
    assert app.send("GET", "/api/sessions", headers=headers).status == 403
    assert app.send("POST", "/api/training/cancel", headers=headers).status == 403


def test_the_cookie_serves_only_our_own_pages(app):
    def status(method, path, **headers):
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        return app.send(method, path, headers=cookie_of(app) | headers, signed=False).status

    assert status("GET", "/api/sessions") == 200
    assert status("GET", "/api/sessions", sec_fetch_site="same-site") == 403
    assert status("POST", "/api/training/cancel", origin=app.origin) == 200
    assert status("POST", "/api/training/cancel") == 403


@pytest.mark.parametrize("path", ["/", "/acquire", "/review", "/train"])
def test_a_page_may_load_nothing_from_elsewhere(app, path):
    reply = app.send("GET", path)
    policy = reply.headers["content-security-policy"]
    assert policy.startswith("default-src 'none'; script-src 'self';")
    assert not re.search(r"unsafe|http|\*", policy)
    assert reply.headers["cache-control"] == "no-store"
    for address in re.findall(r'(?:src|href)="([^"#]+)"', reply.content.decode()):
        assert address.startswith("/") and app.send("HEAD", address).status == 200


def test_paths_in_a_request_lead_nowhere(app):
    assert app.send("GET", "/static/app.css").status == 200
    for path in ("/static/../server.py", "/static/%2e%2e/server.py", "/static/..%2fserver.py"):
        assert app.send("GET", path).status == 404
    assert app.send("GET", "/api/models/..%2findex.sqlite/file").status == 404
    assert app.send("GET", "/api/models/index.sqlite/file").status == 400
    own_file = str(app.store.folder / "index.sqlite")
    assert app.attempt("/api/sessions/delete", session="../index").status == 400
    assert "No unit was found" in app.attempt("/api/unit/connect", address=own_file).json()["error"]
    for option in ("--with", "--label-table", "--lab"):
        refusal = app.upload({"a.csv": b"1"}, options=f"{option} '{own_file}'").json()["error"]
        assert "can't name files" in refusal


@pytest.mark.parametrize(
    ("name", "kept"),
    [
        ("GaCo01_01.txt", "GaCo01_01.txt"),
        ("Müller 2.csv", "Müller 2.csv"),
        ("../../walk.csv", "walk.csv"),
        ("C:\\Users\\walk.csv", "walk.csv"),
        ("..", "_"),
        ("NUL.csv", "_NUL.csv"),
        ("a\0<b>.csv", "a__b_.csv"),
        ("x" * 300 + ".csv", "x" * 56 + ".csv"),
    ],
)
def test_an_uploaded_name_is_made_harmless(name, kept):
    assert importing.safe_name(name) == kept


@pytest.mark.parametrize(
    ("path", "size"),
    [
        ("/api/labels/add", 2**20),
        ("/api/models/add", 64 << 20),
        ("/api/sessions/import?name=a.csv&size=9", 2 << 30),
    ],
)
def test_too_much_is_refused_before_it_is_sent(app, path, size):
    reply = app.send("POST", path, headers={"Content-Length": size + 1})
    assert (reply.status, "over the limit" in reply.json()["error"]) == (413, True)


def test_too_much_is_refused_when_its_size_is_not_told(app, monkeypatch):
    monkeypatch.setattr(importing, "MOST_BYTES", 100)
    assert (
        app.send("POST", "/api/sessions/import?name=a&size=200", iter([b"1" * 200])).status == 413
    )
    assert not list(app.store.folder.glob("incoming/*"))


def test_nonsense_in_any_field_is_explained(app):
    session = store_walk(app.store, seconds=3).id
    sound = {
        "/api/labels/add": {
            "session": session,
            "span": "day",
            "label": "a",
            "from_s": 0,
            "to_s": 1,
        },
        "/api/labels/remove": {"session": session, "text": "a", "start": 0, "stop": 100},
        "/api/sessions/person": {"session": session},
    }
    for path, fields in sound.items():
        app.post(path, **fields)
        for name in fields:
            for junk in (None, [], {}, "", "\ud800", float("nan"), 10**400):
                assert app.attempt(path, **fields | {name: junk}).status == 400, (name, junk)
        for body in (b"[", b"[]", b"\xff", b"[" * 100_000):
            assert app.send("POST", path, body).status == 400


def test_an_error_page_shows_markup_as_text(app):
    reply = app.send("GET", f"/report?span=session&session={MARKUP.replace(' ', '+')}")
    assert reply.status == 400
    assert b"&lt;img" in reply.content and b"<img src=x" not in reply.content


def test_the_command_prints_its_address_first_and_ends_quietly(tmp_path):
    words = command_line("gaitbelt", "app", "--store", tmp_path / "new", "--no-browser")
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as app:
        try:
            url = app.stdout.readline().strip()
            assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\?token=[\w-]{32}", url)
            assert json.loads(Client(url).send("GET", "/api/sessions").content) == {"sessions": []}
            if sys.platform != "win32":
                app.send_signal(signal.SIGINT)
                assert (app.stderr.read(), app.wait()) == ("", 0)
        finally:
            app.kill()


def test_it_listens_on_loopback_alone(app):
    assert app.server._listener.getsockname()[0] == "127.0.0.1"


def test_a_number_is_not_taken_for_a_serial_port(tmp_path):
    done = run("gaitbelt", "app", "--store", tmp_path, "--port", 8000)
    assert (done.returncode, "--http-port 8000" in done.stderr) == (1, True)


def test_a_taken_port_is_explained(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = run("gaitbelt", "app", "--store", tmp_path, "--http-port", taken.getsockname()[1])
    assert done.returncode == 1
    assert "--http-port" in done.stderr and "Traceback" not in done.stderr

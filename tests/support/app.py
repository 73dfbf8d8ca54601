"""The companion app on a port of its own, a plain HTTP client for it, and Chromium."""

import contextlib
import http.client
import json
import shutil
import threading
import time
from dataclasses import dataclass, replace
from urllib.parse import urlencode, urlsplit

from gaitbelt.app.server import Server
from host_sdk import write_recording
from quantize import make_person, simulate_walk
from tests.support.needs import need_module, unavailable

PATIENCE_S = 120
MARKUP = '<img src=x onerror="window.ran=1"><b>&amp;%{x}'

_CHROMIUM_FLAGS = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
]


@dataclass
class Reply:
    status: int
    headers: http.client.HTTPMessage
    content: bytes

    def json(self):
        return json.loads(self.content)


class Client:
    def __init__(self, url):
        parts = urlsplit(url)
        self.url, self.port, self.origin = url, parts.port, f"http://{parts.netloc}"
        self.token = parts.query.removeprefix("token=")

    def send(self, method, path, body=None, headers=None, signed=True):
        signature = {"Authorization": f"Bearer {self.token}"} if signed else {}
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE_S)
        with contextlib.closing(connection):
            connection.request(method, path, body, signature | (headers or {}))
            response = connection.getresponse()
            return Reply(response.status, response.headers, response.read())

    def get(self, path, **query):
        reply = self.send("GET", f"{path}?{urlencode(query)}")
        assert reply.status == 200, reply.content
        return reply.json()

    def attempt(self, path, **fields):
        return self.send("POST", path, json.dumps(fields))

    def post(self, path, **fields):
        reply = self.attempt(path, **fields)
        assert reply.status == 200, reply.content
        return reply.json()

    def upload(self, files, **query):
        about = [pair for name in files for pair in (("name", name), ("size", len(files[name])))]
        address = f"/api/sessions/import?{urlencode([*about, *query.items()])}"
        return self.send("POST", address, b"".join(files.values()))


@contextlib.contextmanager
def serving(store, link=None):
    server = Server(store, link)
    thread = threading.Thread(target=server.run, daemon=True)
    thread.start()
    client = Client(server.url)
    client.server, client.store = server, store
    try:
        yield client
    finally:
        server.stop()
        thread.join(PATIENCE_S)


def eventually(find):
    deadline = time.monotonic() + PATIENCE_S
    while not (found := find()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.1)
    return found


def store_recording(store, recording, **changes):
    path = store.folder / "incoming" / "recording.parquet"
    write_recording(replace(recording, **changes), path)
    entry = store.add_file(path)
    path.unlink()
    return entry


def store_walk(store, number=1, gait="normal", seconds=12, seed=0, **changes):
    severity = None if gait == "normal" else 0.9
    walk = simulate_walk(make_person(number), gait, seconds, seed, severity=severity)
    return store_recording(store, walk, **changes)


@contextlib.contextmanager
def chromium():
    need_module("playwright")
    from playwright.sync_api import expect, sync_playwright

    names = ("chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if not program:
        unavailable("chromium is not installed")
    expect.set_options(timeout=PATIENCE_S * 1000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=_CHROMIUM_FLAGS)
        with contextlib.closing(browser):
            yield browser

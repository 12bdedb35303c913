"""Downloads, from a server of our own on loopback."""

import hashlib
import threading
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from kyx_driver.base.diagnostics import KyxError
from kyx_driver.proving.keymaerax.setup import install
from kyx_driver.proving.keymaerax.setup.jar import installed_path
from tests.support import CORE, fake_jar, kyx, write


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        plan, body = self.server.plan, self.server.body
        step = plan.pop(0) if len(plan) > 1 else plan[0]
        if step == "stall":
            self.server.closing.wait(60)
            return
        self.send_response(200 if step == "cut" else step)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[:-30] if step == "cut" else body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.delenv("KYX_OFFLINE")
    for name in ("http_proxy", "all_proxy", "no_proxy"):
        monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv(name.upper(), raising=False)
    monkeypatch.setattr(install, "_PAUSES", (0, 0, 0))
    monkeypatch.setattr(install, "_TIMEOUTS", (5, 1))
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.body, server.plan, server.requests = fake_jar("k.jar").read_bytes(), [200], []
        server.url = f"http://127.0.0.1:{server.server_port}/k.jar"
        server.sum = hashlib.sha256(server.body).hexdigest()
        server.closing = threading.Event()
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.closing.set()
        server.shutdown()


def download(server, checksum=None, url=None):
    seen = []
    install.download(url or server.url, checksum or server.sum, lambda *both: seen.append(both))
    return seen


@pytest.mark.parametrize("plan", [[200], [503, 503, 200], ["cut", 200], ["stall", 200]])
def test_it_gets_through(server, plan):
    server.plan = plan
    assert download(server)[-1] == (len(server.body), len(server.body))
    assert installed_path().read_bytes() == server.body


@pytest.mark.parametrize(
    ("step", "cause", "requests"), [(404, "404", 1), (503, "503", 4), ("cut", "Incomplete", 4)]
)
def test_a_failure_leaves_the_old_jar(server, step, cause, requests):
    install.register(old := fake_jar("old.jar", CORE))
    server.plan = [step]
    with pytest.raises(KyxError, match=cause):
        download(server)
    assert len(server.requests) == requests
    assert [path.read_bytes() for path in installed_path().parent.iterdir()] == [old.read_bytes()]


def test_a_wrong_checksum_shows_both_and_how_to_proceed(server):
    done = kyx("install", "--url", server.url)
    assert done.returncode == 3
    assert install.RELEASE_SHA256 in done.stderr
    assert f"--sha256 {server.sum}" in done.stderr
    assert not list(installed_path().parent.iterdir())


def test_installs_at_once_download_once(server):
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(download, [server] * 4))
    assert len(server.requests) == 1
    assert installed_path().read_bytes() == server.body


def test_a_proxy_is_used(server, monkeypatch):
    monkeypatch.setenv("HTTP_PROXY", f"http://127.0.0.1:{server.server_port}")
    download(server)
    assert server.requests == [server.url]  # only a proxy is sent the whole URL


def test_offline_means_no_request(server, monkeypatch):
    monkeypatch.setenv("KYX_OFFLINE", "1")
    with pytest.raises(KyxError, match="KYX_OFFLINE"):
        download(server)
    assert not server.requests


def test_only_keymaerax_is_registered():
    for path in write("text.jar", "text"), fake_jar("other.jar", "org.example.Main"):
        with pytest.raises(KyxError):
            install.register(path)
    assert not installed_path().exists()

"""Downloads, from a server of our own on loopback."""

import hashlib
import random
import shutil
import ssl
import subprocess
import threading
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

from kyx_driver.base.diagnostics import KyxError
from kyx_driver.base.settings import cache_dir
from kyx_driver.proving.keymaerax.setup import download as fetching
from kyx_driver.proving.keymaerax.setup import install
from kyx_driver.proving.keymaerax.setup.jar import installed_path
from tests.support import CORE, fake_jar, kyx, write

PART = 2**16


class Handler(BaseHTTPRequestHandler):
    """Answers by the next step of the server's plan, of which the last one repeats."""

    def do_GET(self):
        plan, body = self.server.plan, self.server.body
        step = plan.pop(0) if len(plan) > 1 else plan[0]
        start = int(self.headers.get("Range", "bytes=0-")[6:-1])
        self.server.requests.append(self.path)
        self.server.starts.append(start)
        if step == "stall":
            self.server.closing.wait(60)
        elif isinstance(step, tuple):
            self.answer(step[0], {"Retry-After": step[1]})
        elif isinstance(step, int) and step != 200:
            self.answer(step, {})
        elif start >= len(body):
            self.answer(416, {})
        else:
            start = {"whole": 0, "whole, cut": 0, "other range": start // 2}.get(step, start)
            end = min(len(body), start + PART) if step == "short range" else len(body)
            part = bytes(end - start) if step == "other file, cut" else body[start:end]
            headers = {"Content-Range": f"bytes {start}-{end - 1}/{len(body)}"} if start else {}
            self.answer(206 if start else 200, headers, part, str(step).endswith("cut"))

    def answer(self, status, headers, body=b"", is_cut=False):
        self.send_response(status)
        for name, value in (headers | {"Content-Length": len(body)}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body[:PART] if is_cut else body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.delenv("KYX_OFFLINE")
    for name in ("http_proxy", "https_proxy", "all_proxy", "no_proxy"):
        monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv(name.upper(), raising=False)
    with zipfile.ZipFile(path := fake_jar("k.jar"), "a") as jar:
        jar.writestr("filling", random.Random(0).randbytes(6 * PART))
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.body, server.plan = path.read_bytes(), [200]
        server.requests, server.starts, server.pauses, server.notices = [], [], [], []
        server.url = f"http://127.0.0.1:{server.server_port}/k.jar"
        server.sum = hashlib.sha256(server.body).hexdigest()
        server.closing = threading.Event()
        monkeypatch.setattr(fetching, "time", SimpleNamespace(sleep=server.pauses.append))
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.closing.set()
        server.shutdown()


def download(server):
    seen = []
    install.download(server.url, server.sum, lambda *both: seen.append(both), server.notices.append)
    return seen


def assert_installed(server):
    assert installed_path().read_bytes() == server.body
    assert not list(cache_dir().rglob("*.partial"))


@pytest.mark.parametrize(
    ("plan", "starts"),
    [
        ([200], [0]),
        ([503, 503, 200], [0, 0, 0]),
        (["cut", 503, 200], [0, 1, 1]),
        (["cut"], [0, 1, 2, 3, 4, 5, 6]),
        (["cut", "short range", 200], [0, 1, 2]),
        (["cut", "whole"], [0, 1]),
        (["cut", "other range", 200], [0, 1, 0]),
        (["cut", 416, 200], [0, 1, 0]),
        (["other file, cut", 200], [0, 1, 0]),
    ],
    ids=str,
)
def test_it_gets_through_and_asks_only_for_the_rest(server, plan, starts):
    server.plan = list(plan)
    assert download(server)[-1] == (len(server.body), len(server.body))
    assert server.starts == [each * PART for each in starts]
    assert_installed(server)


def test_a_stalled_try_is_given_up(server, monkeypatch):
    monkeypatch.setattr(fetching, "_TIMEOUTS", (5, 1))
    server.plan = ["stall", 200]
    download(server)
    assert_installed(server)


def test_the_next_install_goes_on_where_this_one_stopped(server):
    def interrupt(done, _):
        if done == 2 * PART:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        install.download(server.url, server.sum, interrupt, print)
    server.plan = ["cut", 404]
    with pytest.raises(KyxError, match="goes on from there"):
        download(server)
    server.plan = [200]
    download(server)
    assert server.starts == [0, 2 * PART, 3 * PART, 3 * PART]
    assert_installed(server)


@pytest.mark.parametrize(
    ("status", "header", "pause"),
    [(429, "7", 7), (403, "60", 60), (503, "0", 0.5), (503, "soon", 0.5), (503, "a date", 90)],
)
def test_it_waits_as_long_as_the_server_asks(server, monkeypatch, status, header, pause):
    monkeypatch.setattr(time, "time", lambda: 2e9)
    server.plan = [(status, header.replace("a date", formatdate(2e9 + 90, usegmt=True))), 200]
    download(server)
    assert server.pauses == [pause]
    assert any(f"Waiting {pause} s" in each for each in server.notices) == (pause > 1)


@pytest.mark.parametrize(
    ("step", "cause", "requests"),
    [
        (404, "404", 1),
        (503, "503", 4),
        ("whole, cut", "Incomplete", 4),
        ((429, "3600"), "try again in 3600 s", 1),
    ],
)
def test_a_failure_leaves_the_old_jar(server, step, cause, requests):
    install.register(old := fake_jar("old.jar", CORE))
    server.plan = [step]
    with pytest.raises(KyxError, match=cause):
        download(server)
    assert len(server.requests) == requests
    assert [path.read_bytes() for path in installed_path().parent.iterdir()] == [old.read_bytes()]


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl makes the certificate")
def test_a_company_s_certificate_works_as_the_error_says(server, monkeypatch):
    make = "openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out company.pem "
    make += "-subj /CN=company -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(make.split(), check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain("company.pem", "key.pem")
    server.socket = context.wrap_socket(server.socket, server_side=True)
    server.url = server.url.replace("http", "https")
    write("text.pem", "text")
    monkeypatch.delenv("CURL_CA_BUNDLE", raising=False)
    for bundle, cause in ("", "not trusted"), ("no.pem", "no.pem"), ("text.pem", "cannot be read"):
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", bundle)
        with pytest.raises(fetching.NoDownloadError, match=f"(?s){cause}.*REQUESTS_CA_BUNDLE"):
            download(server)
    assert not server.pauses
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", "company.pem")
    download(server)
    assert_installed(server)


def test_a_wrong_checksum_shows_both_and_how_to_proceed(server):
    done = kyx("install", "--url", server.url)
    assert done.returncode == 3
    assert install.RELEASE_SHA256 in done.stderr
    assert f"--sha256 {server.sum}" in done.stderr
    assert not installed_path().exists() and not list(cache_dir().rglob("*.partial"))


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

"""A loopback mirror, and small stand-ins that count as the published files."""

import hashlib
import os
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import stand_ins

from mne_emd.datasets import bci_iv_2a, keirn_aunon


class Handler(BaseHTTPRequestHandler):
    """Answers from ``server.routes``: bytes, a status, a function, or a list."""

    def do_GET(self):
        self.server.requests.append(self.path)
        answer = self.server.routes.get(self.path, 404)
        if isinstance(answer, list):
            answer = answer.pop(0)
        with suppress(ConnectionError):
            if callable(answer):
                answer(self)
            elif isinstance(answer, int):
                self.reply(b"", status=answer)
            else:
                self.reply(answer)

    do_CONNECT = do_GET

    def reply(self, body, status=200, **headers):
        self.send_response(status)
        for name, value in {"Content_Length": len(body), **headers}.items():
            if value is not None:
                self.send_header(name.replace("_", "-"), str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *args):
        pass


@contextmanager
def _serve(tls=None):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.routes, server.requests = {}, []
        server.url = f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}"
        thread = threading.Thread(target=server.serve_forever, args=[0.01])
        thread.start()
        try:
            yield server
        finally:
            server.shutdown()
            thread.join()


@pytest.fixture
def serve():
    return _serve


@pytest.fixture
def server():
    """Two mirrors. The guard in tests/conftest.py keeps off the public addresses."""
    with _serve() as server:
        server.mirrors = [f"{server.url}/{name}" for name in "ab"]
        yield server


@pytest.fixture
def pauses(monkeypatch):
    """The seconds that were to be slept."""
    asked = []
    monkeypatch.setattr(time, "sleep", asked.append)
    return asked


@pytest.fixture(autouse=True)
def _isolated(request, monkeypatch, tmp_path_factory):
    """Keep the user's data, configuration and proxies out of the tests."""
    if request.node.get_closest_marker("network"):
        return
    request.getfixturevalue("pauses")
    for name in list(os.environ):
        if name.startswith("MNE_DATA") or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    home = tmp_path_factory.mktemp("home")
    for name in ("HOME", "USERPROFILE", "_MNE_FAKE_HOME_DIR"):
        monkeypatch.setenv(name, str(home))


@pytest.fixture
def messages(capsys):
    """Return what MNE's logger has printed since the last call."""
    return lambda: capsys.readouterr().out


@pytest.fixture(scope="session")
def sessions():
    """Two runs of eight trials for each session."""
    return stand_ins.bci_iv_2a_runs(1, n_runs=2, n_trials=2)


@pytest.fixture(scope="session")
def _recording(sessions):
    run = sessions["T"][-1]
    cut = {field: run[field][:1] for field in ("trial", "y", "artifacts")}
    return stand_ins.bci_iv_2a_mat([{**run, **cut, "X": run["X"][:2000]}])


@pytest.fixture
def publish(monkeypatch):
    """Return a function that makes some bytes pass for a published file."""

    def publish(name, content):
        if name == "eegdata":
            blob = f"blob {len(content)}\0".encode() + content
            monkeypatch.setattr(keirn_aunon, "_BLOB_ID", hashlib.sha1(blob).hexdigest())
        else:
            checksum = len(content), hashlib.sha256(content).hexdigest()
            monkeypatch.setitem(bci_iv_2a._CHECKSUMS, name, checksum)
        return content

    return publish


@pytest.fixture
def recording(_recording, publish):
    """The bytes that pass for every published file of IV-2a."""
    for stem in (f"A0{n}{session}" for n in range(1, 10) for session in "TE"):
        publish(stem, _recording)
    return _recording


@pytest.fixture(scope="session")
def trials():
    """Subjects 2 and 4 of Keirn-Aunon, with trials of 0.2 s."""
    return stand_ins.keirn_aunon_trials([2, 4], duration=0.2)


@pytest.fixture
def eegdata(trials, publish):
    """The bytes that pass for the published eegdata.mat."""
    return publish("eegdata", stand_ins.keirn_aunon_mat(trials))

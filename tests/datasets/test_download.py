"""The real download code, against a loopback server."""

import gzip
import os
import shutil
import socket
import ssl
import subprocess
import threading
import time
import traceback
from email.utils import formatdate
from pathlib import Path

import mne
import pandas as pd
import pooch
import pytest
import requests
import stand_ins
from tqdm import tqdm

from mne_emd.commands import main
from mne_emd.datasets import bci_iv_2a, keirn_aunon

FOLDER = "MNE-bci-iv-2a-data"
PAGE = b"\n<!DOCTYPE html><html><body>Please sign in</body></html>"


def flipped(content):
    return content[:5000] + bytes([content[5000] ^ 1]) + content[5001:]


def place(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return path


def files_in(root):
    return sorted(path.name for path in root.rglob("*") if path.is_file())


# What a mirror answers, the reason given, and whether it is asked again.
FAULTS = {
    "missing": (lambda good: 404, "HTTP 404", False),
    "busy": (lambda good: 503, "HTTP 503", True),
    "page": (lambda good: PAGE, "web page", False),
    "empty": (lambda good: b"", "wrong checksum", True),
    "one bit": (flipped, "wrong checksum", True),
    "cut off": (
        lambda good: lambda h: h.reply(good[:-9], Content_Length=len(good)),
        "cut off",
        True,
    ),
    "cut off unannounced": (
        lambda good: lambda h: h.reply(good[:-9], Content_Length=None),
        "wrong checksum",
        True,
    ),
    "too large": (lambda good: good + b"0", "larger than the expected", False),
    "malformed length": (
        lambda good: lambda h: h.reply(good[:-9], Content_Length="many"),
        "wrong checksum",
        True,
    ),
    "malformed redirect": (
        lambda good: lambda h: h.reply(b"", 302, Location="/caf\xe9"),
        "malformed answer",
        False,
    ),
    "hangs up": (lambda good: lambda h: None, "no connection", True),
}


def test_only_the_files_asked_for_are_fetched_and_only_once(
    server, recording, tmp_path
):
    server.routes = {"/a/A03E.mat": recording, "/a/A01E.mat": recording}
    for _ in range(2):
        files = bci_iv_2a.load_data([3, 1], "E", path=tmp_path, base_url=server.mirrors)
    assert files == [tmp_path / FOLDER / "A03E.mat", tmp_path / FOLDER / "A01E.mat"]
    assert files[0].read_bytes() == recording
    assert server.requests == ["/a/A03E.mat", "/a/A01E.mat"]


@pytest.mark.parametrize("fault", FAULTS)
def test_a_failing_mirror_gives_way_to_the_next(server, recording, tmp_path, fault):
    server.routes = {
        "/a/A01T.mat": FAULTS[fault][0](recording),
        "/b/A01T.mat": recording,
    }
    (file,) = bci_iv_2a.load_data(1, "T", path=tmp_path, base_url=server.mirrors)
    assert file.read_bytes() == recording
    assert server.requests == ["/a/A01T.mat", "/b/A01T.mat"]


@pytest.mark.parametrize("fault", FAULTS)
def test_a_failed_download_leaves_nothing(server, recording, tmp_path, fault):
    answer, reason, retried = FAULTS[fault]
    server.routes = {"/A01T.mat": answer(recording)}
    with pytest.raises(ConnectionError, match=reason):
        bci_iv_2a.load_data(1, "T", path=tmp_path, base_url=server.url)
    assert list((tmp_path / FOLDER).iterdir()) == []
    assert len(server.requests) == (3 if retried else 1)


def test_a_mirror_that_recovers_is_used(server, recording, tmp_path):
    server.routes = {"/a/A01T.mat": [503, recording[:99], recording]}
    assert (
        bci_iv_2a.load_data(1, "T", path=tmp_path, base_url=server.mirrors)[
            0
        ].read_bytes()
        == recording
    )


@pytest.mark.parametrize("status", [200, 302])
def test_an_endless_answer_is_not_read_to_its_end(server, recording, tmp_path, status):
    finished = []

    def flood(handler):
        handler.reply(b"", status, Content_Length=None, Location="/b/A01T.mat")
        for _ in range(200):  # far more than the sockets buffer
            handler.wfile.write(bytes(2**20))
        finished.append(True)

    server.routes = {"/a/A01T.mat": flood, "/b/A01T.mat": recording}
    assert (
        bci_iv_2a.load_data(1, "T", path=tmp_path, base_url=server.mirrors)[
            0
        ].read_bytes()
        == recording
    )
    assert not finished


def test_redirects_are_followed(server, recording, tmp_path):
    server.routes = {
        "/a/A01T.mat": lambda h: h.reply(b"", 302, Location=f"{server.url}/moved"),
        "/moved": recording,
    }
    assert (
        bci_iv_2a.load_data(1, "T", path=tmp_path, base_url=server.mirrors)[
            0
        ].read_bytes()
        == recording
    )


@pytest.mark.parametrize("starts", [False, True])
def test_a_silent_server_times_out(server, tmp_path, monkeypatch, starts):
    get = requests.get

    def impatient(url, *, timeout, **options):
        assert timeout == (10, 30)
        return get(url, timeout=(5, 0.05), **options)

    monkeypatch.setattr(requests, "get", impatient)
    done = threading.Event()

    def stall(handler):
        if starts:
            handler.reply(b"MATLAB", Content_Length=1000)
        done.wait(10)

    server.routes = {"/A01T.mat": stall}
    with pytest.raises(ConnectionError, match="timed out"):
        bci_iv_2a.load_data(1, "T", path=tmp_path, base_url=server.url)
    done.set()


def test_ctrl_c_leaves_the_old_file_and_no_other(
    server, recording, tmp_path, monkeypatch
):
    file = place(tmp_path / FOLDER / "A01T.mat", recording)
    server.routes = {"/a/A01T.mat": recording}

    def interrupt(self, n):
        raise KeyboardInterrupt

    monkeypatch.setattr(tqdm, "update", interrupt)
    with pytest.raises(KeyboardInterrupt):
        bci_iv_2a.load_data(
            1, "T", path=tmp_path, force_update=True, base_url=server.mirrors
        )
    assert list(file.parent.iterdir()) == [file]
    assert file.read_bytes() == recording


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs the openssl command")
def test_certificates_are_verified(serve, recording, tmp_path, monkeypatch):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    command = [
        "openssl",
        "req",
        "-x509",
        "-newkey",
        "rsa:2048",
        "-nodes",
        "-subj",
        "/CN=test",
        "-addext",
        "subjectAltName=IP:127.0.0.1",
        "-addext",
        "keyUsage=digitalSignature,keyCertSign",
    ]
    subprocess.run(
        [*command, "-keyout", key, "-out", certificate], check=True, capture_output=True
    )
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    with serve(tls) as server:
        server.routes = {"/A01T.mat": recording}
        with pytest.raises(ConnectionError, match="not trusted"):
            bci_iv_2a.load_data(1, "T", path=tmp_path, base_url=server.url)
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(certificate))
        (file,) = bci_iv_2a.load_data(1, "T", path=tmp_path, base_url=server.url)
    assert file.read_bytes() == recording


def test_offline_the_error_gives_addresses_and_folder(tmp_path):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))  # ours, and not listening
        bases = [f"http://127.0.0.1:{deaf.getsockname()[1]}/{name}" for name in "ab"]
        with pytest.raises(ConnectionError, match="no connection") as caught:
            keirn_aunon.load_data(path=tmp_path, base_url=bases)
    for part in (
        *(f"{b}/eegdata.mat" for b in bases),
        tmp_path / "MNE-keirn-aunon-data",
    ):
        assert str(part) in str(caught.value)


@pytest.mark.parametrize(
    "call",
    [
        keirn_aunon.load_data,
        bci_iv_2a.load_data,
        lambda **options: keirn_aunon.read_raw(1, **options),
        lambda **options: bci_iv_2a.read_epochs(1, "T", **options),
    ],
)
def test_download_false_touches_neither_network_nor_disk(tmp_path, monkeypatch, call):
    monkeypatch.setattr(requests, "get", lambda *_, **__: pytest.fail("a request"))
    with pytest.raises(FileNotFoundError, match=r"MNE-.*-data.*https://\S+\.mat"):
        call(path=tmp_path, download=False)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("verbose", [True, False])
def test_the_progress_bar_obeys_verbose(server, recording, tmp_path, capsys, verbose):
    server.routes = {"/a/A01T.mat": recording}
    bci_iv_2a.load_data(1, "T", path=tmp_path, verbose=verbose, base_url=server.mirrors)
    out, err = capsys.readouterr()
    assert ("Downloading" in out, "A01T.mat:" in err) == (verbose, verbose)


@pytest.mark.parametrize(
    "damage", [flipped, lambda good: good[:-50], lambda _: PAGE, lambda _: b""]
)
def test_a_damaged_file_is_not_data_but_is_kept(server, recording, tmp_path, damage):
    file = place(tmp_path / FOLDER / "A01T.mat", damage(recording))
    with pytest.raises(
        FileNotFoundError, match=r"corrupt|cut short|web page|not a MAT"
    ):
        bci_iv_2a.load_data(1, "T", path=tmp_path, download=False)
    server.routes = {"/a/A01T.mat": recording}
    assert bci_iv_2a.load_data(1, "T", path=tmp_path, base_url=server.mirrors) == [file]
    assert file.read_bytes() == recording
    assert file.with_name("A01T.mat.old").read_bytes() == damage(recording)


def test_force_update_downloads_again(server, recording, tmp_path):
    place(tmp_path / FOLDER / "A01T.mat", recording)
    server.routes = {"/a/A01T.mat": recording}
    bci_iv_2a.load_data(
        1, "T", path=tmp_path, force_update=True, base_url=server.mirrors
    )
    assert server.requests == ["/a/A01T.mat"]
    assert files_in(tmp_path) == ["A01T.mat"]


@pytest.mark.parametrize("elsewhere", [False, True])
@pytest.mark.parametrize(
    "folder",
    [
        "MNE-bnci-data/database/data-sets/001-2014",
        "MNE-bnci-data/~bci/database/001-2014",
        "NEMAR/nm000139/sourcedata",
    ],
)
def test_moabbs_copy_is_used(
    server, recording, tmp_path, monkeypatch, folder, elsewhere
):
    root = tmp_path / "moabb" if elsewhere else tmp_path
    if elsewhere:
        monkeypatch.setenv("MNE_DATASETS_BNCI_PATH", str(root))
    copy = place(root / folder / "A02E.mat", recording)
    assert bci_iv_2a.load_data(2, "E", path=tmp_path, base_url=server.mirrors) == [copy]
    assert server.requests == []


def test_data_path_fills_its_folder(server, recording, tmp_path):
    names = sorted(
        f"A0{subject}{kind}.mat" for subject in range(1, 10) for kind in "TE"
    )
    place(tmp_path / "NEMAR/nm000139/sourcedata" / names[0], recording)
    server.routes = {f"/a/{name}": recording for name in names[1:]}
    assert files_in(bci_iv_2a.data_path(tmp_path, base_url=server.mirrors)) == names


def test_a_whole_file_of_another_version_is_used_with_a_message(tmp_path, messages):
    file = stand_ins.write_keirn_aunon(tmp_path, subjects=[2], duration=0.1)
    assert keirn_aunon.load_data(path=tmp_path, download=False, verbose=True) == [file]
    assert "differs from the published file" in messages()


def test_blob_id_is_gits(server, tmp_path, monkeypatch):
    # From `git hash-object`.
    expected = "d670460b4b4aece5915caf5c68d12f560a9fe3e4"
    monkeypatch.setattr(keirn_aunon, "_BLOB_ID", expected)
    server.routes = {"/eegdata.mat": b"test content\n"}
    assert keirn_aunon.load_data(path=tmp_path, base_url=server.url)[0].exists()


def test_keirn_aunon_is_checked_by_blob_id(server, eegdata, tmp_path):
    server.routes = {"/a/eegdata.mat": flipped(eegdata), "/b/eegdata.mat": eegdata}
    assert (
        keirn_aunon.data_path(tmp_path, base_url=server.mirrors) / "eegdata.mat"
    ).read_bytes() == eegdata


@pytest.mark.parametrize("fault", [None, "value", "trial", "cut"])
def test_the_text_is_the_last_resort(server, trials, tmp_path, monkeypatch, fault):
    key = (2, "counting", 3)
    first = trials[key][0, 0] + (fault == "value")
    monkeypatch.setattr(keirn_aunon, "_FIRST_SAMPLES", {key: first})
    monkeypatch.setattr(keirn_aunon, "_SHAPE", (75 + (fault == "trial"), 7, 50))
    packed = gzip.compress(stand_ins.keirn_aunon_text(trials).encode(), 1)
    server.routes = {
        "/a/alleegdata.ascii.gz": packed[:-4] if fault == "cut" else packed
    }
    if fault:
        with pytest.raises(ConnectionError, match="wrong checksum"):
            keirn_aunon.load_data(path=tmp_path, base_url=server.mirrors)
        assert files_in(tmp_path) == []
    else:
        keirn_aunon.load_data(path=tmp_path, base_url=server.mirrors)
        assert len(keirn_aunon.read_epochs(2, path=tmp_path, download=False)) == 25
        assert files_in(tmp_path) == ["alleegdata.ascii.gz"]


def test_the_root_follows_mnes_precedence(tmp_path, monkeypatch):
    def root(path=None, **options):
        return keirn_aunon.data_path(path, download=False, **options).parent

    assert root() == Path.home() / "mne_data"
    monkeypatch.setenv("MNE_DATA", str(tmp_path / "general"))
    assert root(tmp_path / "given") == tmp_path / "given"
    assert root() == tmp_path / "general"
    assert mne.get_config(use_env=False) == {}
    root(tmp_path / "stored", update_path=True)
    assert root() == tmp_path / "stored"
    monkeypatch.setenv("MNE_DATASETS_KEIRN_AUNON_PATH", str(tmp_path / "é nv"))
    assert root() == tmp_path / "é nv"
    assert root(tmp_path / "MNE-keirn-aunon-data") == tmp_path


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"subjects": [1, 10]}, "subjects must be one of"),
        ({"subjects": True}, "subjects must be one of"),
        ({"subjects": "1"}, "subjects must be one of"),
        ({"subjects": []}, "empty"),
        ({"sessions": "train"}, "'T', 'E'"),
        ({"force_update": True, "download": False}, "needs download=True"),
        ({"base_url": "some/folder"}, "local folder as path"),
    ],
)
def test_bad_arguments_fail_before_any_download(server, tmp_path, options, message):
    with pytest.raises(ValueError, match=message):
        bci_iv_2a.load_data(path=tmp_path, **{"base_url": server.url, **options})
    assert server.requests == []


def test_a_folder_that_cannot_be_made_fails_before_any_download(server, tmp_path):
    file = place(tmp_path / "file", b"")
    with pytest.raises(PermissionError, match="Choose another path"):
        keirn_aunon.load_data(path=file / "below", base_url=server.url)
    assert server.requests == []


def test_the_command_prints_the_files(server, recording, eegdata, tmp_path, capsys):
    server.routes = {"/A02E.mat": recording, "/eegdata.mat": eegdata}
    common = ["--path", str(tmp_path), "--base-url", server.url]
    assert (
        main(["fetch", "bci-iv-2a", "--subjects", "2", "--sessions", "e", *common]) == 0
    )
    assert main(["fetch", "keirn-aunon", *common]) == 0
    printed = [Path(line).read_bytes() for line in capsys.readouterr().out.splitlines()]
    assert printed == [recording, eegdata]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["bci-iv-2a"], "HTTP 404"),
        (["bci-iv-2a", "--no-download"], "downloading is off"),
        (["keirn-aunon", "--subjects", "1"], "in one file"),
    ],
)
def test_the_command_fails_in_one_line(server, tmp_path, capsys, arguments, message):
    common = ["--path", str(tmp_path), "--base-url", server.url]
    assert main(["fetch", *arguments, *common]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


@pytest.fixture(params=["A01T.mat", "eegdata.mat"])
def fetch(request, server, recording, eegdata, tmp_path):
    """Either fetcher, with its file on the mirror."""
    is_keirn = request.param == "eegdata.mat"

    def fetch(**options):
        options = {"path": tmp_path, "base_url": server.url, **options}
        if is_keirn:
            return keirn_aunon.load_data(**options)[0]
        return bci_iv_2a.load_data(1, "T", **options)[0]

    fetch.route, fetch.content = f"/{request.param}", eegdata if is_keirn else recording
    server.routes = {fetch.route: fetch.content}
    return fetch


@pytest.mark.skipif(os.name == "nt", reason="Windows has no umask")
@pytest.mark.parametrize("umask", [0o022, 0o007])
def test_a_download_has_the_permissions_of_any_new_file(fetch, umask):
    previous = os.umask(umask)
    try:
        assert fetch().stat().st_mode & 0o777 == 0o666 & ~umask
    finally:
        os.umask(previous)


def test_a_damaged_file_is_replaced_with_or_without_a_known_hash(fetch):
    fetch().write_bytes(fetch.content[:-50])
    assert fetch().read_bytes() == fetch.content


@pytest.mark.parametrize("key", ["MNE_DATA", "MNE_DATASETS_{}_PATH"])
def test_a_configured_folder_must_exist(fetch, server, tmp_path, monkeypatch, key):
    disk = tmp_path / "disk"
    for name in ("KEIRN_AUNON", "BCI_IV_2A"):
        monkeypatch.setenv(key.format(name), str(disk))
    with pytest.raises(FileNotFoundError, match=f"which {key.format('.*')} names"):
        fetch(path=None)
    assert server.requests == list(tmp_path.iterdir()) == []
    assert fetch(path=tmp_path / "given").exists()
    disk.mkdir()
    assert fetch(path=None).parents[1] == disk


def test_the_default_folder_is_made(fetch):
    assert fetch(path=None).parents[1] == Path.home() / "mne_data"


def test_mne_tqdm_off_hides_the_bar(fetch, monkeypatch, capfd):
    monkeypatch.setenv("MNE_TQDM", "off")
    fetch(verbose=True)
    out, err = capfd.readouterr()
    assert "Downloading" in out
    assert err == ""


def test_pooch_is_silent_and_its_logger_left_as_it_was(fetch, caplog):
    pooch.get_logger().addHandler(caplog.handler)
    try:
        fetch(verbose=False)
        pooch.get_logger().error("Afterwards")
    finally:
        pooch.get_logger().removeHandler(caplog.handler)
    assert caplog.messages == ["Afterwards"]


@pytest.mark.parametrize(
    ("header", "seconds"),
    [
        (lambda: 40, 40),
        (lambda: formatdate(time.time() + 40, usegmt=True), 40),
        (lambda: formatdate(0, usegmt=True), 0),
        (lambda: "soon", 0),
    ],
)
def test_retry_after_is_obeyed(fetch, server, pauses, header, seconds):
    server.routes[fetch.route] = [
        lambda h: h.reply(b"", 429, Retry_After=header()),
        fetch.content,
    ]
    assert fetch().read_bytes() == fetch.content
    assert max(pauses) == pytest.approx(seconds, abs=10)


def test_a_mirror_that_asks_for_an_hour_is_left_alone(fetch, server, pauses):
    server.routes[fetch.route] = lambda h: h.reply(b"", 503, Retry_After=3600)
    with pytest.raises(ConnectionError, match="HTTP 503, try again in 3600 s"):
        fetch()
    assert server.requests == [fetch.route]
    assert pauses == [0, 0, 1, 3]  # before the request and the rounds, as usual


@pytest.mark.parametrize("scheme", ["http", "https"])
def test_a_proxy_that_wants_a_password_is_named(
    fetch, server, serve, monkeypatch, scheme
):
    address = server.url.removeprefix("http://")
    with serve() as proxy:
        names = (fetch.route, "/alleegdata.ascii.gz")
        proxy.routes = dict.fromkeys([address, *(server.url + n for n in names)], 407)
        monkeypatch.setenv(f"{scheme}_proxy", proxy.url)
        with pytest.raises(ConnectionError, match="407: the proxy needs") as caught:
            fetch(base_url=f"{scheme}://{address}")
    assert "no connection" not in str(caught.value)
    assert len(proxy.requests) == str(caught.value).count("HTTP 407")


def test_a_password_is_sent_but_not_printed(fetch, server, capfd):
    def guarded(handler):
        is_known = handler.headers["Authorization"] == "Basic YW5uYTpzZXNhbWU="
        handler.reply(fetch.content, 200 if is_known else 401)

    server.routes[fetch.route] = guarded
    url = server.url.replace("//", "//anna:sesame@")
    assert fetch(base_url=url, verbose=True).exists()
    assert "sesame" not in "".join(capfd.readouterr())


@pytest.mark.parametrize("download", [True, False])
@pytest.mark.parametrize(
    "start",
    [
        "http://anna:sesame@",
        "http://sesame@",
        "http://anna:sesame@sesame@",
        "http://127.0.0.1:sesame/sesame@",
        "ftp://anna:sesame@",
        "anna:sesame@",
    ],
)
def test_no_error_shows_a_password(fetch, server, capfd, start, download):
    server.routes, url = {}, server.url.replace("http://", start)
    with pytest.raises((OSError, ValueError), match=r"\*\*\*@127") as caught:
        fetch(base_url=url, download=download, verbose=True)
    shown = [*traceback.format_exception(caught.value), *capfd.readouterr()]
    assert "sesame" not in "".join(shown)


def test_text_that_unpacks_without_end_is_refused(tmp_path):
    place(tmp_path / "alleegdata.ascii.gz", gzip.compress(bytes(2**20)) * 300)
    with pytest.raises(FileNotFoundError, match="unpacks to far more"):
        keirn_aunon.load_data(path=tmp_path, download=False)


def test_all_five_studies_run_from_a_mirror_through_pooch(
    server, sessions, publish, tmp_path, monkeypatch
):
    tasks = stand_ins.keirn_aunon_trials([1], n_trials=2, duration=3.0)
    tasks = {key: data for key, data in tasks.items() if key[1] < "d"}  # two of them
    contents = {"eegdata": stand_ins.keirn_aunon_mat(tasks)} | {
        f"A01{name}": stand_ins.bci_iv_2a_mat(runs) for name, runs in sessions.items()
    }
    server.routes = {
        f"/{name}.mat": publish(name, one) for name, one in contents.items()
    }
    retrieved, retrieve = [], pooch.retrieve

    def spy(url, *args, **kwargs):
        retrieved.append(url.removeprefix(server.url))
        return retrieve(url, *args, **kwargs)

    monkeypatch.setattr(pooch, "retrieve", spy)
    where = ["--path", str(tmp_path), "--base-url", server.url]
    assert (
        main(["fetch", "bci-iv-2a", "--subjects", "1", "--sessions", "T", *where]) == 0
    )
    options = ["--quick", "--n-jobs", "1", "--out", str(tmp_path), *where]
    for study in ("diez", "rahman", "gupta", "trad", "elkafrawy"):
        assert main(["reproduce", study, *options]) == 0
        table = pd.read_csv(tmp_path / f"{study}-quick.csv")
        assert table["paper_protocol"].notna().all()
        assert (tmp_path / f"{study}-quick.png").exists()
    assert main(["fetch", "keirn-aunon", *where]) == 0
    assert retrieved == server.requests == ["/A01T.mat", "/eegdata.mat", "/A01E.mat"]

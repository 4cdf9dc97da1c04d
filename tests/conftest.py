"""Real recordings for the tests, and a guard against the network."""

import ipaddress
import os
import socket
from importlib.metadata import version
from pathlib import Path

import matplotlib
import mne
import pytest
from hypothesis import HealthCheck, settings

if version("scikit-learn").startswith("1.6."):
    # Its estimator checks do not import without this, once pyRiemann is installed.
    os.environ.setdefault("SCIPY_ARRAY_API", "1")

os.environ["LSLAPICFG"] = str(Path(__file__).with_name("lsl_api.cfg"))
matplotlib.use("agg")
mne.set_log_level("WARNING")
settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")


def _is_loopback(host):
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host in (None, "", "localhost")


@pytest.fixture(autouse=True)
def _loopback_only(request, monkeypatch):
    """Fail any test that looks up a host other than this one."""
    if request.node.get_closest_marker("network"):
        if os.environ.get("MNE_EMD_TEST_NETWORK") != "1":
            pytest.skip("set MNE_EMD_TEST_NETWORK=1 to use the public data sets")
        return
    look_up = socket.getaddrinfo

    def guarded(host, *args, **kwargs):
        if not _is_loopback(host):
            pytest.fail(f"The test tried to reach {host}.")
        return look_up(host, *args, **kwargs)

    monkeypatch.setattr(socket, "getaddrinfo", guarded)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real recordings."""
    folder = os.environ.get("MNE_EMD_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set MNE_EMD_TEST_DATA to the folder of real recordings")
    return Path(folder)


@pytest.fixture(scope="session")
def eegbci_files(data_dir):
    """Subject 7 of the EEG Motor Movement/Imagery data set: runs 4, 8 and 12."""
    return sorted(data_dir.glob("mne_data/**/S007R*.edf"))


@pytest.fixture(scope="session")
def _eegbci_raw(eegbci_files):
    raw = mne.io.read_raw_edf(eegbci_files[0], preload=True)
    mne.datasets.eegbci.standardize(raw)
    renamed = "colin27_1005" in mne.channels.get_builtin_montages()  # since MNE 1.13
    return raw.set_montage("colin27_1005" if renamed else "standard_1005")


@pytest.fixture
def real_raw(_eegbci_raw):
    """Run 4, unfiltered: 64 channels at 160 Hz, with positions."""
    return _eegbci_raw.copy()


@pytest.fixture
def real_epochs(real_raw):
    """Its 15 imagery trials, 4-40 Hz, from 0.5 to 3.5 s after the cue."""
    events, _ = mne.events_from_annotations(real_raw, {"T1": 1, "T2": 2})
    return mne.Epochs(
        real_raw.filter(4, 40),
        events,
        {"left": 1, "right": 2},
        tmin=0.5,
        tmax=3.5,
        baseline=None,
        preload=True,
    )

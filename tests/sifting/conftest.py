import os
from types import SimpleNamespace

import numpy as np
import pytest
from peer import import_emd

TIMES = np.arange(500) / 250


@pytest.fixture
def noisy_tone():
    """Two seconds at 250 Hz: a unit 10 Hz sine and noise of SD 0.5."""
    noise = np.random.default_rng(0).standard_normal(len(TIMES))
    return np.sin(2 * np.pi * 10 * TIMES) + 0.5 * noise


@pytest.fixture
def noisy_tones():
    """Such signals as 4 epochs of 3 channels."""
    noise = np.random.default_rng(1).standard_normal((4, 3, len(TIMES)))
    return np.sin(2 * np.pi * 10 * TIMES) + 0.5 * noise


@pytest.fixture(scope="session")
def emd():
    return import_emd()


@pytest.fixture
def fix_noise(monkeypatch):
    """A function after which every generator draws the given array."""

    def fix(noise):
        generator = SimpleNamespace(standard_normal=lambda out: np.copyto(out, noise))
        monkeypatch.setattr(np.random, "default_rng", lambda seed: generator)

    return fix


@pytest.fixture
def limit_memory(monkeypatch):
    """A function that makes the machine seem to have so many bytes."""

    def limit(n_bytes):
        sizes = {"SC_PAGE_SIZE": 1, "SC_PHYS_PAGES": n_bytes}
        real = getattr(os, "sysconf", None)
        monkeypatch.setattr(
            os, "sysconf", lambda name: sizes.get(name) or real(name), raising=False
        )

    return limit

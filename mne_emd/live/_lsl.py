"""The link to Lab Streaming Layer (LSL): samples in, and decisions out."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._input import check_rate
from .._input.table import VOLTS, check_unit, find_unit, guess_unit
from .._utils import log
from .._utils.checks import FloatArray, quote
from ._sliding import match_channels

# In seconds. Time stamps that jump by less are taken for a wireless link's bursts.
_GAP, _SILENCE, _POLL = 0.5, 2.0, 0.005


def _import_lsl() -> Any:
    try:
        from mne_lsl import lsl
    except ImportError as error:
        raise ImportError(
            "Live streams need mne-lsl: pip install mne-lsl. A replay needs none."
        ) from error
    return lsl


class Inlet:
    """The chosen channels of a stream, in volts, with NaN for the samples it lost."""

    def __init__(
        self,
        name: str,
        ch_names: list[str],
        sfreq: float,
        unit: str | None,
        timeout: float,
    ) -> None:
        self._lsl, self._name, self._uid = _import_lsl(), name, ""
        self._ch_names, self._sfreq = ch_names, sfreq
        self._unit = None if unit is None else check_unit(unit)
        if not self._connect(timeout):
            names = sorted(found.name for found in self._lsl.resolve_streams(1.0))
            raise ValueError(
                f"There is no LSL stream named {name!r}. Found: "
                f"{quote(names, 12) or 'none'}. Start the amplifier's program first."
            )

    def chunks(self) -> Iterator[FloatArray]:
        """Yield (n_channels, n_times) for ever, and wait while the stream is away."""
        last_stamp, last_seen = None, time.monotonic()
        while True:
            uid = self._uid
            samples, stamps = self._wait_for_samples()
            now = time.monotonic()
            if last_stamp is None:
                last_stamp = stamps[0]
            elif uid != self._uid:  # a new outlet may have another clock
                last_stamp = stamps[0] - max(now - last_seen, 2 * _GAP)
            jumps = np.diff(stamps, prepend=last_stamp)
            starts = np.union1d(0, np.flatnonzero(jumps > _GAP))
            parts = np.split(samples, starts[1:], axis=1)
            for jump, part in zip(jumps[starts], parts, strict=True):
                yield from self._lost(jump)
                yield self._in_volts(part)
            last_stamp, last_seen = stamps[-1], now

    def _wait_for_samples(self) -> tuple[FloatArray, FloatArray]:
        looked, has_stopped = time.monotonic(), False
        while True:
            try:
                if time.monotonic() - looked > _SILENCE:
                    if not has_stopped:
                        log.info(f"The stream {self._name!r} has stopped.", True)
                    looked, has_stopped = time.monotonic(), True
                    self._connect(_GAP)
                samples, stamps = self._inlet.pull_chunk()
            except (RuntimeError, TimeoutError):  # liblsl has lost the outlet
                self._uid, stamps = "", np.empty(0)
            if len(stamps):
                if has_stopped:
                    log.info(f"The stream {self._name!r} is back.", True)
                return samples[:, self._rows].T.astype(float), stamps.copy()
            time.sleep(_POLL)

    def _connect(self, timeout: float) -> bool:
        """Open the stream, unless it is the one that is open; tell if it was found."""
        found = self._lsl.resolve_streams(timeout, name=self._name)
        if not found or self._uid in [stream.uid for stream in found]:
            return bool(found)
        cure = f"Set the stream {self._name!r} to that rate, or train at its own."
        check_rate(found[0].sfreq, self._sfreq, "the decoder was trained at", cure)
        inlet = self._lsl.StreamInlet(found[0], recover=False)
        inlet.open_stream(timeout + _SILENCE)
        info = inlet.get_sinfo(timeout + _SILENCE)
        names = info.get_channel_names() or [None] * info.n_channels
        self._rows = match_channels(self._ch_names, [name or "" for name in names])
        units = info.get_channel_units() or [None] * info.n_channels
        self._volts = np.array([_volts(self._unit or units[r]) for r in self._rows])
        self._held = np.empty((len(self._rows), 0))
        self._inlet, self._uid = inlet, found[0].uid
        return True

    def _in_volts(self, samples: FloatArray) -> FloatArray:
        unknown = np.isnan(self._volts)
        if unknown.any():
            self._held = samples = np.hstack([self._held, samples])
            if samples.shape[1] < self._sfreq / 2:  # too few to tell
                return samples[:, :0]
            unit = guess_unit(samples[unknown], self._sfreq)
            log.info(f"The stream states no unit; its size suggests {unit}.", True)
            self._volts[unknown] = VOLTS[unit]
        return samples * self._volts[:, np.newaxis]

    def _lost(self, seconds: float) -> Iterator[FloatArray]:
        """Yield the samples of a gap, a minute at a time."""
        count = round(seconds * self._sfreq) - 1 if seconds > _GAP else 0
        for start in range(0, count, size := round(60 * self._sfreq)):
            yield np.full((len(self._ch_names), min(size, count - start)), np.nan)


def _volts(unit: str | None) -> float:
    """Return a unit in volts, or NaN. mne-lsl writes its power of ten instead."""
    if unit and unit.removeprefix("-").isdecimal():
        return 10.0 ** int(unit)
    return VOLTS.get(find_unit(f"({unit})") or "", np.nan)


class Outlet:
    """Publishes decisions as a stream, with a channel for each class."""

    def __init__(self, name: str, classes: list[str], step: float) -> None:
        lsl = _import_lsl()
        info = lsl.StreamInfo(
            name, "Decisions", len(classes), 1 / step, "float32", name
        )
        info.set_channel_names(classes)
        self._outlet = lsl.StreamOutlet(info)

    def push(self, decisions: pd.DataFrame) -> None:
        """Send each row, stamped with the present time."""
        for row in decisions.to_numpy(np.float32):
            self._outlet.push_sample(row)

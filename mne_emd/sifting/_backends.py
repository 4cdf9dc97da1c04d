"""Sifts of other libraries: the emd package's, and any function of one signal."""

import logging.config
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any

import numpy as np

from .._signal.robust_scale import common_sd
from .._utils.checks import FloatArray
from ._batch import Batch
from ._ensembles import signal_seed
from ._filter_bank import octaves_from

BACKENDS = ("numba", "emd")

_EMD_SIFTS = {
    "emd": "sift",
    "eemd": "ensemble_sift",
    "ceemdan": "complete_ensemble_sift",
    "mask": "mask_sift",
    "iterated_mask": "iterated_mask_sift",
}
_EMD_NAMES = {
    "stop": "stop_method",
    "n_sifts": "max_iters",
    "max_sifts": "max_iters",
    "sd_threshold": "sd_thresh",
    "rilling_thresholds": "rilling_thresh",
}
_EMD_LOCK = threading.Lock()  # it draws from NumPy's global generator


def call(batch: Batch, *, function: Callable[..., Any]) -> int:
    """Call ``function`` on each standardized signal that oscillates."""

    def sift_row(row: int) -> FloatArray:
        return _check_modes(function(batch.signals[row].copy()), batch.n_times)

    return _fill(batch, sift_row)


def _fill(batch: Batch, sift_row: Callable[[int], FloatArray]) -> int:
    """Store each row's modes, which come time first; return the most IMFs."""
    most, rows = 0, np.flatnonzero(batch.scales).tolist()
    for row in rows:
        modes = sift_row(row)
        if np.allclose(modes.sum(axis=1), batch.signals[row], rtol=0, atol=1e-9):
            modes = modes[:, :-1]  # that one is the function's residual
        imfs = modes.T[: batch.n_imfs]
        batch.modes[row, : len(imfs)] = imfs
        most = max(most, len(imfs))
        batch.control.advance(1 / len(rows))
    return most


def _check_modes(result: Any, n_times: int) -> FloatArray:
    # Some of emd's sifts return their noise or masks after the modes.
    modes = np.asarray(result[0] if isinstance(result, tuple) else result, float)
    if modes.ndim != 2 or len(modes) != n_times:
        raise ValueError(
            f"method must return shape (n_times, n_modes) = ({n_times}, n_modes), "
            f"got {modes.shape}. If it puts time last, pass lambda x: function(x).T."
        )
    if not np.isfinite(modes).all():
        raise ValueError(
            "method returned NaN or infinity for a finite signal. Change its options, "
            "or use a built-in method."
        )
    return modes


def fit_to_emd(method: Any, options: dict[str, Any], given: dict[str, Any]) -> None:
    """Refuse what emd lacks, and set the options for which it has only one value."""
    if callable(method) or method not in _EMD_SIFTS:
        raise ValueError(
            f"backend='emd' cannot run method={method!r}. Leave backend out, or set "
            f"method to one of {', '.join(map(repr, _EMD_SIFTS))}."
        )
    only = {"mask_origin": "start", "shared_masks": False}
    if method == "ceemdan" or options.get("n_ensembles", 0) % 2:
        only["paired"] = False
    options |= {name: value for name, value in only.items() if name in options}
    lacking = [name for name in only if given.get(name, only[name]) != only[name]]
    for name in lacking + ["stop"] * (options["stop"] == "s_number"):
        raise ValueError(
            f"backend='emd' has no {name}={given[name]!r} for this sift. Leave out "
            f"{name} or backend."
        )


def run_emd(batch: Batch, *, method: str, **options: Any) -> int:
    """Sift with the emd package, and mark as capped the signals that it fails on."""
    # emd complains of more, and each IMF has about half the extrema of the one before.
    most = min(batch.n_imfs, max(batch.n_times.bit_length() - 2, 1))

    def sift_row(row: int) -> FloatArray:
        signal = batch.signals[row]
        # Its ensembles raise errors if asked for more IMFs than one member has.
        for count in range(most, 0, -1):
            arguments = _translate(method, options, batch, row, count)
            with _emd_alone() as emd:
                function = getattr(emd.sift, _EMD_SIFTS[method])
                try:
                    result = function(signal.copy(), **arguments)
                    modes = _check_modes(result, batch.n_times)
                except (ArithmeticError, IndexError, UnboundLocalError, ValueError):
                    continue
                except emd.support.EMDSiftCovergeError:
                    break
            if isinstance(result, tuple):
                batch.freqs[row, : modes.shape[1]] = result[1][: modes.shape[1]]
            batch.capped[row] = np.abs(modes).max() > np.ptp(signal)
            ends_in_residual = method == "eemd" and modes.shape[1] < count
            return modes[:, :-1] if ends_in_residual else modes
        signs = np.sign(np.diff(signal))
        batch.capped[row] = np.count_nonzero(np.diff(signs[signs != 0])) > 3
        return signal[:, np.newaxis]

    return _fill(batch, sift_row)


def _translate(
    method: str, options: dict[str, Any], batch: Batch, row: int, n_imfs: int
) -> dict[str, Any]:
    """Return emd's arguments for one signal of unit SD."""
    spline = "splrep" if options["envelope"] == "cubic" else "mono_pchip"
    arguments: dict[str, Any] = {
        "max_imfs": n_imfs,
        "imf_opts": {_EMD_NAMES[k]: v for k, v in options.items() if k in _EMD_NAMES},
        "envelope_opts": {"interp_method": spline},
    }
    if method == "emd" and n_imfs < batch.n_imfs:
        arguments["max_imfs"] = None
    if "n_ensembles" in options:
        arguments["nensembles"] = options["n_ensembles"] // (1 + options["paired"])
        arguments["ensemble_noise"] = options["noise_std"]
        seed = signal_seed(options["seed"], batch.signals[row])
        arguments["noise_seed"] = seed % 2**32
        if options["paired"]:
            arguments["noise_mode"] = "flip"
    if "mask_freqs" in options:
        masks, sd = options["mask_freqs"], options["mask_reference"]
        if sd == "signal":
            sd = batch.scales[row]
        elif sd == "channels":
            epochs = batch.scales.reshape(-1, batch.n_channels)
            sd = common_sd(epochs)[row // batch.n_channels]
        masks = "zc" if masks is None else octaves_from(masks[0], n_imfs)
        arguments["mask_freqs" if method == "mask" else "mask_0"] = masks
        arguments["mask_amp"] = options["mask_amplitude"] * (sd / batch.scales[row])
        arguments["mask_amp_mode"] = "abs"
        arguments["ret_mask_freq"] = True
        arguments["nphases"] = options["n_phases"]
    if method == "iterated_mask":
        arguments["max_iter"] = options["max_mask_iterations"]
        arguments["iter_th"] = options["mask_tolerance"]
    return arguments


@contextmanager
def _emd_alone() -> Iterator[ModuleType]:
    """Yield emd to one thread at a time, and put the global random state back."""
    with _EMD_LOCK, warnings.catch_warnings():
        # They tell of its own use of NumPy, and the result is checked.
        warnings.filterwarnings("ignore", module=r"emd\b")
        state = np.random.get_state()  # noqa: NPY002
        try:
            yield _import_emd()
        finally:
            np.random.set_state(state)  # noqa: NPY002


def _import_emd() -> ModuleType:
    """Import emd, whose set-up would disable all loggers and close their files."""

    def configure_its_own_logger(config: dict[str, Any]) -> None:
        logger, handler = logging.getLogger("emd"), logging.StreamHandler(sys.stdout)
        handler.name = "console"  # emd.logger sets levels by this name
        logger.addHandler(handler)
        logger.setLevel(logging.DEBUG)
        logger.propagate = False

    configure = logging.config.dictConfig
    vars(logging.config)["dictConfig"] = configure_its_own_logger
    try:
        import emd
    finally:
        logging.config.dictConfig = configure
    return emd

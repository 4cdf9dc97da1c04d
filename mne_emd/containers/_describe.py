"""What was run and what it gave: a methods paragraph, and the IMFs' frequencies."""

from collections.abc import Iterable, Iterator, Mapping
from importlib.metadata import version
from importlib.resources import files
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import __version__
from .._input import read
from .._input.layout import find_record
from .._signal.psd import mean_frequency
from .._utils import log
from .._utils.checks import mode_names
from .._utils.docs import documented
from ..exceptions import ModeMismatchWarning

if TYPE_CHECKING:
    import pandas as pd

_METHODS = {
    "emd": "empirical mode decomposition (EMD; Huang et al., 1998)",
    "eemd": "ensemble empirical mode decomposition (EEMD; Wu and Huang, 2009)",
    "ceemdan": "complete ensemble empirical mode decomposition with adaptive noise "
    "(CEEMDAN; Torres et al., 2011)",
    "iceemdan": "improved complete ensemble empirical mode decomposition with "
    "adaptive noise (Colominas et al., 2014)",
    "mask": "masked empirical mode decomposition (Huang et al., 1998; Deering and "
    "Kaiser, 2005)",
    "iterated_mask": "iterated masked empirical mode decomposition (Deering and "
    "Kaiser, 2005; Fabus et al., 2021)",
    "memd": "multivariate empirical mode decomposition (Rehman and Mandic, 2010)",
    "na_memd": "noise-assisted multivariate empirical mode decomposition (Rehman and "
    "Mandic, 2011)",
    "filter_bank": "a bank of zero-phase Butterworth filters of order {filter_order}",
    "vmd": "variational mode decomposition (VMD; Dragomiretskiy and Zosso, 2014)",
    "mvmd": "multivariate variational mode decomposition (Rehman and Aftab, 2019)",
}
_FREQUENCIES = {
    "mask_freqs": "mask frequencies",
    "edges": "lower edges of the bands",
    "centre_freqs": "centre frequencies",
}
# An option's sentence stands in the paragraph if the option is neither None nor False.
_SENTENCES = {
    "n_sifts": "Each IMF was sifted {n_sifts}, with {envelope} envelopes.",
    "max_sifts": "Each IMF was sifted at most {max_sifts} times, with {envelope} "
    "envelopes.",
    "sd_threshold": "Sifting stopped at a standard deviation criterion of "
    "{sd_threshold:g} (Huang et al., 1998).",
    "rilling_thresholds": "Sifting stopped by Rilling's rule (Rilling et al., 2003), "
    "with thresholds {rilling_thresholds}.",
    "s_number": "Sifting stopped at an S number of {s_number} (Huang et al., 2003).",
    "n_ensembles": "The ensemble had {n_ensembles} members.",
    "n_directions": "Envelopes were averaged over {n_directions} directions.",
    "whiten": "The directions were drawn in the space of the whitened channels.",
    "n_noise_channels": "Noise was added in {n_noise_channels} extra channels.",
    "noise_std": "The standard deviation of the added white noise was {noise_std:g} "
    "times that of the signal.",
    "paired": "The noise was added in pairs of opposite sign (Yeh et al., 2010).",
    "rng": "The random seed was {rng}.",
    "n_phases": "Each mask was applied at {n_phases} phases, with an amplitude of "
    "{mask_amplitude:g} times {mask_reference}.",
    "mask_tolerance": "The masks were updated until they changed by less than "
    "{mask_tolerance:.0%}, at most {max_mask_iterations} times.",
    "init": "The centre frequencies started {init}.",
    "bandwidth": "The bandwidth of a mode was {bandwidth}.",
    "alpha": "The bandwidth penalty alpha was {alpha:g}.",
    "tol": "The solver ran with a dual ascent step (tau) of {tau:g} to a tolerance of "
    "{tol:g}, for at most {max_iterations} iterations.",
    "skip_by_annotation": "Any time under an annotation that starts with "
    "{skip_by_annotation} was left out, and the rest was decomposed piece by piece.",
}
_WORDS = {
    "cubic": "cubic spline",
    "pchip": "piecewise cubic Hermite",
    "signal": "the standard deviation of the signal",
    "channels": "the common standard deviation of the channels",
    "peaks": "at spectral peaks",
    "uniform": "evenly spaced",
    "zero": "at zero",
}


def describe_methods(obj: Any) -> str:
    """Write a paragraph for the methods section of a paper, with its references.

    Parameters
    ----------
    obj : IMFEpochs | IMFRaw | IMFEvoked | estimator
        Decomposed data; a fitted decoder or cleaner of mne-emd; or a fitted pipeline
        or parameter search that holds one.

    Returns
    -------
    str
        The paragraph, an empty line, and then one line for each reference. For data,
        the versions are those that made the modes. For an estimator, they are those
        that are installed.

    Examples
    --------
    >>> import numpy as np
    >>> from mne_emd import decompose, describe_methods
    >>> out = decompose(np.sin(np.arange(500.0)), sfreq=250, verbose=False)
    >>> print(describe_methods(out))  # doctest: +ELLIPSIS
    The signals, sampled at 250 Hz, were decomposed into 4 intrinsic mode functions ...
    """
    if hasattr(obj, "ch_names") and hasattr(obj, "info"):
        n_imfs, record = read(obj).n_imfs, find_record(obj) or {}
        if n_imfs is None:
            raise TypeError("These data carry no IMFs. Call mne_emd.decompose() first.")
        if not record.get("sift"):
            return (
                f"The data hold {n_imfs} IMFs, made by a method that is not recorded."
            )
        text = _describe_sift(record["sift"] | {"n_imfs": n_imfs})
        versions = record.get("versions", {}) | {"mne_emd": record.get("written_by")}
    else:
        steps = list(_steps(obj))
        if not any(hasattr(step, "_describe_methods") for step in steps):
            raise TypeError(
                "describe_methods() takes decomposed data, or a fitted decoder or "
                f"cleaner of mne-emd, got {type(obj).__name__}."
            )
        text = " ".join(map(_describe_part, steps))
        versions = {name: version(name) for name in ("mne", "emd", "scikit-learn")}
        versions["mne_emd"] = __version__
    text += " " + _describe_software(versions, "the emd package" in text)
    table = files(__package__).joinpath("references.txt").read_text(encoding="utf-8")
    rows = (line.split(" | ") for line in table.splitlines())
    return "\n".join([text, "", *(full for cited, full in rows if cited in text)])


def _steps(obj: Any) -> Iterator[Any]:
    """Yield the estimators within a pipeline or a search, in order."""
    if hasattr(obj, "best_estimator_") and not hasattr(obj, "_describe_methods"):
        yield from _steps(obj.best_estimator_)
    elif steps := getattr(obj, "steps", None):
        for _, step in steps:
            if step not in (None, "passthrough"):
                yield from _steps(step)
    else:
        yield obj


def _describe_part(part: Any) -> str:
    """Word what an estimator's ``_describe_methods()`` lists.

    That is sentences, the keyword arguments of a sift, and other estimators.
    """
    if isinstance(part, str):
        return part
    if isinstance(part, dict):
        return _describe_sift(part)
    if hasattr(part, "_describe_methods"):
        return " ".join(map(_describe_part, part._describe_methods()))
    if (steps := list(_steps(part))) != [part]:
        return " ".join(map(_describe_part, steps))
    return f"The next step was {' '.join(repr(part).split())}."


def _describe_sift(given: dict[str, Any]) -> str:
    options = {name: _in_words(name, value) for name, value in given.items()}
    method = getattr(given["method"], "__name__", given["method"])
    s = "s" * (given["n_imfs"] != 1)
    kind = f"intrinsic mode function{s} (IMF{s})" if "stop" in given else f"mode{s}"
    rate = f", sampled at {given['sfreq']:g} Hz," if given.get("sfreq") else ""
    how = _METHODS[method].format(**given) if method in _METHODS else f"{method}()"
    sentences = [
        f"The signals{rate} were decomposed into {given['n_imfs']} {kind} and a "
        f"residual by {how}{', run by the emd package' * ('backend' in given)}."
    ]
    if method not in _METHODS:
        return sentences[0]
    if given.get("centre_freqs") and "chosen_per_signal" not in given:
        options["init"] = None  # the centres were fixed
    if given.get("bandwidth"):
        options["bandwidth"] = f"{given['bandwidth']:g} Hz"
    elif given.get("init") == "peaks" and not given["alpha"]:
        options["bandwidth"] = "half its centre frequency"
    for name in _FREQUENCIES.keys() & given.keys():
        sentences.append(f"The {_FREQUENCIES[name]} {_describe_freqs(name, given)}.")
    return " ".join(
        sentences
        + [
            sentence.format(**options)
            for name, sentence in _SENTENCES.items()
            if options.get(name) is not None and options[name] is not False
        ]
    )


def _describe_freqs(name: str, given: dict[str, Any]) -> str:
    if not given[name]:
        return "were octaves" if name == "edges" else "were chosen from the data"
    freqs = _in_words(name, given[name]) + " Hz"
    chosen = given.get("chosen_per_signal")
    if chosen and chosen["min"] != chosen["max"]:
        return f"were chosen for each signal, with medians of {freqs}"
    if chosen or given.get("shared_masks"):
        return f"were {freqs}, as chosen from the data"
    is_short = len(given[name]) < given["n_imfs"] and name != "centre_freqs"
    return f"were {freqs}" + ", and then each half the one before" * is_short


def _in_words(name: str, value: Any) -> Any:
    if name == "n_sifts":
        return "once" if value == 1 else f"{value} times"
    if name == "whiten":
        return value is not False
    if name in ("envelope", "mask_reference", "init"):
        return _WORDS.get(value) or f"{value:g}, in the unit of the data"
    if name in (*_FREQUENCIES, "rilling_thresholds", "skip_by_annotation") and value:
        *first, last = (repr(x) if isinstance(x, str) else f"{x:.4g}" for x in value)
        word = "or" if name == "skip_by_annotation" else "and"
        return f"{', '.join(first)} {word} {last}" if first else last
    return None if name == "skip_by_annotation" else value


def _describe_software(versions: dict[str, str], uses_emd: bool) -> str:
    named = [
        ("mne_emd", "mne-emd", ""),
        ("mne", "MNE-Python", "(Gramfort et al., 2013)"),
    ]
    if "scikit-learn" in versions:
        named.append(("scikit-learn", "scikit-learn", "(Pedregosa et al., 2011)"))
    if uses_emd:
        named.append(("emd", "emd", "(Quinn et al., 2021)"))
    *first, last = (
        " ".join(filter(None, [name, versions.get(key), cited]))
        for key, name, cited in named
    )
    return f"The analysis used {', '.join(first)} and {last}."


@log.warns_once
@documented()
def imf_frequencies(
    insts: Iterable[Any] | Mapping[Any, Any],
    *,
    picks: Any = None,
    verbose: log.Verbose = None,
) -> "pd.DataFrame":
    """Tabulate the frequency of each IMF, to see whether recordings line up.

    Parameters
    ----------
    insts : list | dict | generator
        Decomposed Epochs, Raw or Evoked; one or several. The keys of a dict name the
        rows. A generator keeps one recording in memory at a time.
    $picks
    $verbose

    Returns
    -------
    pandas.DataFrame, shape (n_recordings, n_imfs)
        The power-weighted mean frequency in Hz, as the median over channels and
        epochs. An IMF that a recording lacks is NaN.

    Warns
    -----
    ModeMismatchWarning
        If a recording lacks an IMF, or its frequency differs by more than half an
        octave between two recordings.

    See Also
    --------
    mne_emd.learn_options : One set of options for all recordings.
    """
    import pandas as pd

    items = [insts] if hasattr(insts, "info") else insts
    rows = {}
    for key, inst in items.items() if isinstance(items, Mapping) else enumerate(items):
        data = read(inst, picks=picks, name="insts")
        labels = mode_names(data.require_modes())[:-1]
        each = data.each(range(len(labels)), "Measuring", verbose)
        freqs = np.vstack([mean_frequency(x, data.rate, data.spans) for x in each])
        rows[key] = pd.DataFrame(freqs, columns=labels).replace(0.0, np.nan).median()
    table = pd.DataFrame(list(rows.values()), index=list(rows))
    differs = (table.max() > np.sqrt(2) * table.min()) | table.isna().any()
    if (differs := differs & table.notna().any()).any():
        log.warn(
            f"The recordings do not line up in {', '.join(table.columns[differs])}, "
            "which some lack or have at another frequency. Decompose them all with the "
            "result of mne_emd.learn_options(recordings, method='mask').",
            ModeMismatchWarning,
        )
    return table

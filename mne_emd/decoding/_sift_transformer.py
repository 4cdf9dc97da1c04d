"""What the transformers that sift share."""

from dataclasses import replace
from typing import Any

from .._input import Recording
from .._input.estimator import EpochsInputMixin
from .._input.signal_output import SignalTransformer
from .._io.memory import check_fits
from .._utils.checks import FloatArray, Seed, check_random_state
from .._utils.log import Verbose
from ..sifting import describe_options
from ._new_line_noise import learn_lines, without_new_lines


class SiftTransformer(EpochsInputMixin, SignalTransformer):
    """Learns a sift and applies it."""

    n_imfs: int | None
    method: Any
    random_state: Seed
    n_jobs: int | None

    def _learn_sift(self, data: Recording, options: dict[str, Any]) -> None:
        seed = check_random_state(self.random_state)
        options = options | {"n_imfs": self.n_imfs, "method": self.method, "rng": seed}
        n_imfs = describe_options(sfreq=data.sfreq, **options)["n_imfs"] or 1
        signals = data.signals()
        check_fits(signals.nbytes * (n_imfs + 1), "Lower n_imfs, or use fewer epochs.")
        self.options_ = data.learn_options(**options)
        self._types: list[str] | None = data.types
        self._lines = (
            learn_lines(signals, data.sfreq, data.line_freq) if data.sfreq else {}
        )

    def _without_new_lines(self, data: Recording) -> Recording:
        if not self._lines:
            return data
        sfreq = self._require_sfreq()
        signals = without_new_lines(data.signals(), sfreq, self._lines)
        return replace(data, held_signals=signals)

    def _sift(self, data: Recording, verbose: Verbose = None) -> FloatArray:
        # An array has the types of the Epochs that were fitted, and the reverse.
        data = replace(data, types=self._types or ["misc"] * len(data.names))
        return data.sifted(n_jobs=self.n_jobs, verbose=verbose, **self.options_).modes()

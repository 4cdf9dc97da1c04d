"""The table of methods."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from ._emd import emd
from ._ensembles import ceemdan, eemd
from ._filter_bank import filter_bank
from ._mask import iterated_mask, mask
from ._memd import memd
from ._vmd import vmd


class Method(NamedTuple):
    """A function that fills a batch, and what it takes besides a stop rule."""

    function: Callable[..., int]
    options: tuple[str, ...] = ()
    seeded: bool = False
    multivariate: bool = False
    sifts: bool = True  # whether it has envelopes and a stop rule


_ENSEMBLE = ("n_ensembles", "noise_std", "paired")
_MASK = (
    "mask_freqs",
    "mask_amplitude",
    "mask_reference",
    "mask_origin",
    "n_phases",
    "shared_masks",
)
_ITERATED = (*_MASK, "max_mask_iterations", "mask_tolerance")
_MEMD = ("n_directions", "directions", "whiten")
_NA_MEMD = (*_MEMD, "n_noise_channels", "noise_std")
_VMD = ("bandwidth", "alpha", "tau", "tol", "max_iterations", "init", "centre_freqs")

TABLE = {
    "emd": Method(emd),
    "eemd": Method(eemd, _ENSEMBLE, seeded=True),
    "ceemdan": Method(ceemdan, _ENSEMBLE, seeded=True),
    "iceemdan": Method(partial(ceemdan, improved=True), _ENSEMBLE, seeded=True),
    "mask": Method(mask, _MASK),
    "iterated_mask": Method(iterated_mask, _ITERATED),
    "memd": Method(memd, _MEMD, multivariate=True),
    "na_memd": Method(memd, _NA_MEMD, seeded=True, multivariate=True),
    "filter_bank": Method(filter_bank, ("edges", "filter_order"), sifts=False),
    "vmd": Method(vmd, _VMD, sifts=False),
    "mvmd": Method(vmd, _VMD, multivariate=True, sifts=False),
}

METHODS = tuple(TABLE)
SIFTING_METHODS = tuple(name for name in TABLE if TABLE[name].sifts)
MULTIVARIATE_METHODS = tuple(name for name in TABLE if TABLE[name].multivariate)

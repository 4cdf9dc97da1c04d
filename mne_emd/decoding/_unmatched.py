"""The warning against plain EMD of many channels before a spatial filter."""

from weakref import WeakValueDictionary

from .._input import Recording
from .._utils.checks import FloatArray
from .._utils.log import warn
from ..exceptions import ModeMismatchWarning

_EACH_ALONE = ("emd", "eemd", "ceemdan", "iceemdan")
_MANY_CHANNELS = 8

# An array cannot carry a record of its sift, but a pipeline hands the very array on.
_UNMATCHED: "WeakValueDictionary[int, FloatArray]" = WeakValueDictionary()


def note_method(modes: FloatArray, method: object) -> None:
    """Remember, while the array lives, if each of its channels was sifted alone."""
    if method in _EACH_ALONE:
        _UNMATCHED[id(modes)] = modes


def warn_if_unmatched(data: Recording, method: object = None) -> None:
    """Warn if the modes are known to come from such a sift, or ``method`` is one."""
    method = method or data.method
    is_alone = method in _EACH_ALONE or id(data.given) in _UNMATCHED
    if is_alone and len(data.names) >= _MANY_CHANNELS:
        warn(
            f"The modes do not match across these {len(data.names)} channels: plain "
            "EMD and its ensembles sift each alone, and spatial filters of such modes "
            "decode near chance. Before one, sift with method='memd', or with "
            "method='mask' and the option mask_reference='channels'.",
            ModeMismatchWarning,
        )

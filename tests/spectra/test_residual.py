import numpy as np
import pytest
from planted_modes import SFREQ, tone

from mne_emd._input.residual import ResidualCheck


@pytest.mark.parametrize(
    ("bands", "kept", "span"),
    [
        ((4, 32), 11, "from 4 to 8 Hz and from 16 to 32 Hz"),
        ((4, 32), 22, "from 4 to 16 Hz"),
        ([(16, 32), (5, 8), (4, 7)], 11, "from 4 to 8 Hz and from 16 to 32 Hz"),
    ],
)
def test_only_the_lost_octaves_are_named(bands, kept, span):
    signal = tone(6) + tone(11) + tone(22)
    check = ResidualCheck(bands, SFREQ)
    check.add(np.array([[tone(kept), signal - tone(kept)]]))
    assert check.missing().span == span

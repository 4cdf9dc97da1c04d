import pytest
from planted_modes import plant, tone

from mne_emd import extract_features
from mne_emd.exceptions import ResidualWarning


@pytest.mark.parametrize(
    ("bands", "kept", "span"),
    [
        ([(4, 32)], 11, "from 4 to 8 Hz and from 16 to 32 Hz"),
        ([(4, 32)], 22, "from 4 to 16 Hz"),
        ([(16, 32), (5, 8), (4, 7)], 11, "from 4 to 8 Hz and from 16 to 32 Hz"),
    ],
)
def test_only_the_lost_octaves_are_named(bands, kept, span):
    signal = tone(6) + tone(11) + tone(22)
    out = plant(tone(kept), residual=signal - tone(kept))
    params = {"imf_band_power__freq_bands": bands}
    with pytest.warns(ResidualWarning, match=f"band {span} lies"):
        extract_features(out, "imf_band_power", funcs_params=params)

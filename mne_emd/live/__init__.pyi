from ._cleaner import LiveCleaner
from ._decoder import LiveDecoder
from ._decoder import default_estimator as default_estimator
from ._lsl import Inlet as Inlet
from ._lsl import Outlet as Outlet
from ._sliding import read_channels as read_channels

__all__ = ["LiveCleaner", "LiveDecoder"]

from ._cleaner import LiveCleaner
from ._decoder import LiveDecoder

__all__ = ["LiveCleaner", "LiveDecoder"]

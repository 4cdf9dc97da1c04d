from ._latest import clean_latest as clean_latest
from ._log import CleaningLog
from ._log import Span as Span
from ._pieces import frame_length as frame_length
from ._remove import DOCS as DOCS
from ._remove import remove_artifacts
from ._remover import ArtifactRemover

__all__ = ["ArtifactRemover", "CleaningLog", "remove_artifacts"]

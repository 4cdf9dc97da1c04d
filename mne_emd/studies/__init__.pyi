from . import diez, elkafrawy, gupta, rahman, trad
from ._outputs import format_results, save_results
from ._score_table import summarize
from .mental_task import mental_task_pipeline

__all__ = [
    "diez",
    "elkafrawy",
    "format_results",
    "gupta",
    "mental_task_pipeline",
    "rahman",
    "save_results",
    "summarize",
    "trad",
]

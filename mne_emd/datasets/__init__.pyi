from . import bci_iv_2a, keirn_aunon
from ._simulate import simulate_mental_tasks, simulate_motor_imagery, simulate_motor_run
from ._windows import cut_windows

__all__ = [
    "bci_iv_2a",
    "cut_windows",
    "keirn_aunon",
    "simulate_mental_tasks",
    "simulate_motor_imagery",
    "simulate_motor_run",
]

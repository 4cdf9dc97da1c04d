"""Moved to _line_noise."""

from ._line_noise import find_suspects, warn_of_line_noise

find_hum, warn_of_ghosts = find_suspects, warn_of_line_noise

from ._cleaning import plot_cleaning
from ._curves import plot_mean_cycle, plot_score_over_time
from ._feature import plot_imf_feature
from ._figure import draw_topomap as draw_topomap
from ._figure import finish as finish
from ._figure import get_axes as get_axes
from ._imfs import plot_imf_psd, plot_imf_topomap, plot_imfs
from ._report import add_cleaning_to_report, add_to_report
from ._report import html_table as html_table
from ._spectrogram import plot_hht

__all__ = [
    "add_cleaning_to_report",
    "add_to_report",
    "plot_cleaning",
    "plot_hht",
    "plot_imf_feature",
    "plot_imf_psd",
    "plot_imf_topomap",
    "plot_imfs",
    "plot_mean_cycle",
    "plot_score_over_time",
]

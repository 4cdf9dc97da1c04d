"""The score of a live decoder against the time since the cue."""

from typing import Any

from matplotlib.figure import Figure

from ._figure import colors, finish, get_axes, tidy


def plot_score_over_time(
    scores: Any, *, chance: float | None = None, axes: Any = None, show: bool = True
) -> Figure:
    """Plot accuracy and kappa against the time since the cue.

    Parameters
    ----------
    scores : pandas.DataFrame
        The result of :func:`mne_emd.evaluation.score_over_time`.
    chance : float | None
        The accuracy of guessing. ``None`` is one over the number of classes.
    axes : list of matplotlib.axes.Axes | None
        Two axes, for the accuracy and for kappa.
    show : bool
        Whether to show the figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure. The dashed lines are chance.
    """
    if not {"accuracy", "kappa"} <= set(getattr(scores, "columns", ())):
        raise TypeError("Pass the result of mne_emd.evaluation.score_over_time().")
    levels = (scores.attrs.get("chance") if chance is None else chance), 0.0
    both = get_axes(axes, 2, "accuracy and kappa", (3.75, 2.75))
    for ax, name, level in zip(both, ("accuracy", "kappa"), levels, strict=True):
        ax.plot(scores.index, scores[name], color=colors(1)[0])
        if level is not None:
            ax.axhline(level, color="0.5", linestyle="--", linewidth=1)
        ax.set(xlabel="Time since the cue (s)", ylabel=name.capitalize())
        ax.set_ylim(top=1.02)
        tidy(ax)
    return finish(ax, show)

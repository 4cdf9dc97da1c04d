"""From files to files: one recording, or a study that survives a broken one."""

import argparse
import os
import re
import traceback
from abc import ABC, abstractmethod
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .. import viz
from .._compat.mne_private import Inst, samples
from .._input import kind_of, read
from .._input.fif import stored_info
from .._input.formats import open_file
from .._input.spans import SKIPPED
from .._io.files import check_target, make_folder, scratch_folder, staged, sweep
from .._io.memory import call_and_unmap
from .._signal.line_noise import find_line_noise, possible_lines, subtract_lines
from .._utils.log import warn
from ..containers import decompose, read_imfs
from ..exceptions import FileWarning
from ..sifting import describe_options
from ._main import say, warnings_as_lines
from ._results import (
    Origin,
    check_format,
    find_origin,
    is_other_recording,
    name_results,
    origin_for_report,
    origin_of,
    sample_blocks,
    save,
)

_ENDINGS = {"raw": "_raw.fif", "epochs": "-epo.fif", "evoked": "-ave.fif"}

Options = dict[str, Any]


class Job(ABC):
    """What a subcommand does with one recording."""

    command: str
    tag: str  # in the names of results
    origin: Origin | None = None

    def __init__(
        self, source: Path, options: Options, args: argparse.Namespace
    ) -> None:
        self.source, self.options, self.args = source, options, args
        how = {"reader": args.reader, "condition": args.condition}
        self.opened = open_file(
            source, args.sfreq, args.picks, args.unit, verbose=not args.quiet, **how
        )
        self.inst = self.opened.inst

    @abstractmethod
    def compute(self, options: Options) -> Inst:
        """Return the result."""

    @abstractmethod
    def report(self, result: Inst) -> mne.Report:
        """Draw the result."""

    def summary(self, result: Inst) -> str:
        """Say what the result holds."""
        return f"{len(result.ch_names)} channels"

    def settings(self) -> tuple[Options, Options]:
        """Return all that decides the result: what was chosen, and the defaults."""
        return self.options | {"single": self.args.single, "notch": self.args.notch}, {}

    def identify(self, folder: Path) -> Origin:
        """Find the origin that a result in ``folder`` will state."""
        chosen, _ = self.settings()
        self.origin = find_origin(self.command, self.inst, chosen, self.source, folder)
        return self.origin

    def reopen(self, target: Path) -> Inst:
        """Return a finished result for its report, which may need it made again."""
        return self.make()

    def make(self) -> Inst:
        """Remove line noise if asked, and compute the result."""
        args, picks = self.args, self.args.picks
        if picks and (table := self.opened.table):  # they are its first channels now
            picks = self.inst.ch_names[: len(table.ch_names)]
        if args.notch is not None:
            _notch(self.inst, args.notch, picks, vars(args).get("skip_by_annotation"))
        how = {"n_jobs": args.n_jobs, "verbose": not args.quiet} | self.options
        return self.compute(how | {"picks": picks} if picks else how)

    def write(self, target: Path, overwrite: bool, is_finished: bool = False) -> None:
        """Write the result unless it is finished, and the report if one is wanted."""
        args, result = self.args, self.reopen(target) if is_finished else self.make()
        if not is_finished:
            if self.origin is not None:
                self.origin.write(result.info)
            paths = save(result, self.opened, target, args.single, overwrite)
            _tell(f"Wrote {', '.join(map(str, paths))}: {self.summary(result)}", args)
        origin = origin_for_report(target)
        if path := _report_path(target, args):
            with staged(path) as scratch:
                self.report(result).save(scratch, open_browser=False)
                with scratch.open("a", encoding="utf-8") as file:
                    file.write(f"\n<!-- {origin} -->\n" if origin else "")
            _tell(f"Wrote {path}", args)
        elif origin_of(old := _beside(target)) not in (None, origin):
            warn(
                f"{old} shows an earlier result. Add --report to renew it.", FileWarning
            )


class Cleaning(Job):
    """``mne-emd clean``."""

    command = tag = "clean"

    def compute(self, options: Options) -> Inst:
        from ..cleaning import remove_artifacts

        cleaned, self.log = remove_artifacts(self.inst, return_log=True, **options)
        return cleaned

    def report(self, result: Inst) -> mne.Report:
        report = mne.Report(title="Artifact removal")
        viz.add_cleaning_to_report(report, self.inst, result, self.log)
        return report


class Decomposing(Job):
    """``mne-emd decompose``."""

    command, tag = "decompose", "imfs"
    preload: bool | Path = True

    def compute(self, options: Options) -> Inst:
        try:
            return decompose(self.inst, preload=self.preload, **options)
        except MemoryError as error:
            advice = re.sub(r"preload=.*? on disk", "--on-disk", str(error))
            raise MemoryError(advice) from error

    def report(self, result: Inst) -> mne.Report:
        report = mne.Report(title="Empirical mode decomposition")
        return viz.add_to_report(report, result)

    def summary(self, result: Inst) -> str:
        n_channels = len(result.imf_ch_names)
        return f"{result.n_imfs} IMFs and a residual for {n_channels} channels"

    def settings(self) -> tuple[Options, Options]:
        """Count an option that has its default as not chosen."""
        chosen, whole = super().settings()[0], self._spelled_out()
        for name in self.options.keys() - {"method"}:
            with suppress(TypeError, ValueError):  # other options may depend on it
                if self._spelled_out(without=name) == whole:
                    del chosen[name]
        not_defaults = (*chosen, "sfreq", "rng")
        return chosen, {k: v for k, v in whole.items() if k not in not_defaults}

    def _spelled_out(self, without: str = "") -> Options:
        given = {k: v for k, v in self.options.items() if k != without}
        names = given.keys() - {"fmin", "picks", "skip_by_annotation"}
        sift = {"sfreq": self.inst.info["sfreq"]} | {k: given[k] for k in names}
        others = {"skip_by_annotation": list(SKIPPED), "backend": "numba"}
        return others | given | describe_options(**sift)

    def reopen(self, target: Path) -> Inst:
        return read_imfs(target, preload=self.preload)

    def write(self, target: Path, overwrite: bool, is_finished: bool = False) -> None:
        write = partial(super().write, target, overwrite, is_finished)
        if not self.args.on_disk:
            return write()
        with scratch_folder(target.parent) as folder:
            self.preload = folder / "modes.dat"
            return call_and_unmap(write)


def run_jobs(kind: type[Job], options: Options, args: argparse.Namespace) -> int:
    """Do a job for each file that ``args`` name, and return the exit status."""
    with mne.use_log_level("warning"):
        return (_run_one if args.out_dir is None else _run_study)(kind, options, args)


def _run_one(kind: type[Job], options: Options, args: argparse.Namespace) -> int:
    if len(args.paths) != 2:
        args.wrong_usage(
            "give IN and OUT, or any number of recordings and --out-dir DIR"
        )
    source, target = args.paths
    if target.is_dir() and not target.suffix:
        args.wrong_usage(f"{target} is a folder: give it as --out-dir {target}")
    report = _report_path(target, args)
    for path in filter(None, (target, report)):
        _check_is_no_input(path, [source])
    job, origin = kind(source, options, args), None
    check_format(target, job.inst)
    if kind is Cleaning:
        origin = job.identify(target.parent)
    else:  # a file of modes shows by itself that it is a result
        next(sample_blocks(job.inst, source), None)
    is_own = origin and origin.shares_recording(origin_of(target))
    if not is_own and is_other_recording(target, job.opened):
        raise FileExistsError(
            f"{target} is a recording, and no result of this input, so it is never "
            f"replaced. Choose another name, or add --out-dir DIR to {kind.command} "
            "both files."
        )
    for path in filter(None, (target, report)):
        _check_free(path, args)
    job.write(target, args.overwrite)
    return 0


def _run_study(kind: type[Job], options: Options, args: argparse.Namespace) -> int:
    if isinstance(args.report, Path):
        args.wrong_usage(
            "with --out-dir each recording gets a report of its own: put --report "
            "last, without a name"
        )
    condition = re.sub(r"[^\w.-]+", "-", args.condition or "")
    tag = f"{condition}_{kind.tag}" if condition else kind.tag
    names = name_results(args.paths, args.out_dir, kind.tag)
    sweep(make_folder(args.out_dir))
    failed, n_skipped = [], 0
    given: set[Path] = set()  # so that copies of one recording each get a result
    for number, (source, stems) in enumerate(names.items(), start=1):
        _tell(f"[{number}/{len(names)}] {source}", args)
        try:
            with warnings_as_lines(source):
                job = kind(source, options, args)
                origin, end = job.identify(args.out_dir), _ENDINGS[kind_of(job.inst)]
                paths = (args.out_dir / f"{stem}_{tag}{end}" for stem in stems)
                target = _choose([p for p in paths if p not in given], origin)
                given.add(target)
                n_skipped += not _catch_up(job, origin, target)
        except Exception as error:
            if args.traceback:
                traceback.print_exc()
            say("error", error, source)
            failed.append(str(source))
    n_written = len(names) - n_skipped - len(failed)
    _tell(f"{n_written} written, {n_skipped} skipped, {len(failed)} failed", args)
    if failed:
        say("error", f"{len(failed)} of {len(names)} failed: {', '.join(failed)}")
    return int(bool(failed))


def _choose(paths: list[Path], origin: Origin) -> Path:
    """Return the recording's earlier result, or else the first path that is free."""
    stated = {path: origin_of(path) for path in paths if os.path.lexists(path)}
    own = {p: o for p, o in stated.items() if o and origin.shares_recording(o)}
    if own:
        return max(own, key=lambda path: own[path].file == origin.file)
    for path in paths:
        shown = origin_of(_beside(path))  # a report may have outlived its result
        if not stored_info(path) and (not shown or origin.shares_recording(shown)):
            if path != paths[0]:
                warn(
                    f"The name {paths[0]} is taken, so its result is {path}.",
                    FileWarning,
                )
            return path
    raise FileExistsError(
        "Every name for its result is taken by another recording. Choose another "
        "--out-dir."
    )


def _catch_up(job: Job, origin: Origin, target: Path) -> bool:
    """Write what a recording of a study still lacks; tell whether that was any."""
    args = job.args
    found, report = origin_of(target), _report_path(target, args)
    is_changed = found is not None and found.data != origin.data
    if found is None:
        _check_is_no_input(target, args.paths)
    elif not args.overwrite and (is_changed or not found.has_settings(*job.settings())):
        why = "before its input changed" if is_changed else "with other options"
        raise FileExistsError(
            f"{target} was made {why}. To keep it, choose another --out-dir; to "
            "replace it, pass --overwrite."
        )
    is_finished = False
    if found and not args.overwrite:
        with suppress(ValueError, OSError):  # it may have been cut short
            is_finished = bool(open_file(target))
    if is_finished and (not report or origin_of(report) == origin_for_report(target)):
        _tell(f"Skipped: {target} is finished", args)
        return False
    if report:
        _check_free(report, args, is_own=origin.shares_recording(origin_of(report)))
    if not is_finished:
        _check_free(target, args, is_own=bool(found))
    # Another process may take a free name meanwhile, and then keeps it.
    job.write(target, target.exists(), is_finished)
    if is_changed:
        warn(
            f"{target} held the result of this file before it changed, and is "
            "replaced.",
            FileWarning,
        )
    return True


def _check_is_no_input(path: Path, inputs: list[Path]) -> None:
    if path.exists() and any(p.exists() and path.samefile(p) for p in inputs):
        raise ValueError(f"{path} is the input. Write the result somewhere else.")


def _check_free(path: Path, args: argparse.Namespace, *, is_own: bool = False) -> None:
    if path.is_file() and not (args.overwrite or is_own):
        cure = "Move it" if args.out_dir else "Choose another name"
        raise FileExistsError(f"{path} exists. {cure}, or pass --overwrite.")
    check_target(path, overwrite=True)


def _beside(target: Path) -> Path:
    """Return the path of the report that is named after a result."""
    return target.with_name(target.name.removesuffix(".gz")).with_suffix(".html")


def _report_path(target: Path, args: argparse.Namespace) -> Path | None:
    if args.report is True:
        return _beside(target)
    if args.report and args.report.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"The report is HTML, so {args.report} must end in .html.")
    return args.report


def _notch(inst: Inst, freq: float, picks: Any, skipped: Any) -> None:
    """Remove line noise in place from just what will be sifted, span by span."""
    sfreq = inst.info["sfreq"]
    if not 1 < freq < sfreq / 2 - 1:
        raise ValueError(
            f"--notch must lie between 1 and {sfreq / 2 - 1:g} Hz for this recording, "
            f"got {freq:g}."
        )
    if not inst.preload:
        inst.load_data()
    found = read(inst, picks=picks, skip_by_annotation=skipped, stored=False)
    rows = [inst.ch_names.index(name) for name in found.names]
    found.check_finite(found.signals())
    # Less than two cycles cannot be told from the signal.
    places = [np.s_[..., rows, a:b] for a, b in found.spans if b - a > 2 * sfreq / freq]
    if not places:
        return
    parts = [samples(inst)[place] for place in places]
    lines = {possible_lines(sfreq, freq)[0], *find_line_noise(parts, sfreq, freq)}
    cleaned = subtract_lines(parts, sfreq, sorted(lines))
    for place, part in zip(places, cleaned, strict=True):
        samples(inst)[place] = part


def _tell(message: str, args: argparse.Namespace) -> None:
    if not args.quiet:
        print(message, flush=True)

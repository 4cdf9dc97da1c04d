"""Download a public data set, and print the paths of its files."""

import argparse
from typing import Any


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of ``mne-emd fetch``."""
    parser.add_argument(
        "dataset",
        choices=["keirn-aunon", "bci-iv-2a"],
        help="keirn-aunon is one file of 23 MB; bci-iv-2a is 18 files of about 43 MB",
    )
    parser.add_argument(
        "--subjects",
        type=int,
        nargs="+",
        metavar="N",
        help="of bci-iv-2a, from 1 to 9 (default: all)",
    )
    parser.add_argument(
        "--sessions",
        type=str.upper,
        nargs="+",
        choices=["T", "E"],
        help="of bci-iv-2a: training, evaluation (default: both)",
    )
    network = add_source_arguments(parser)
    parser.add_argument(
        "--update-path", action="store_true", help="store DIR in MNE's configuration"
    )
    network.add_argument(
        "--force-update", action="store_true", help="download files that are there too"
    )


def add_source_arguments(parser: argparse.ArgumentParser) -> Any:
    """Declare where data sets come from and go; return the group of --no-download."""
    parser.add_argument(
        "--path",
        metavar="DIR",
        help="the parent of the data set's folder (default: MNE's, ~/mne_data)",
    )
    parser.add_argument(
        "--base-url",
        action="append",
        metavar="URL",
        help="a mirror to use in place of the public addresses; may be repeated",
    )
    network = parser.add_mutually_exclusive_group()
    network.add_argument(
        "--no-download", action="store_true", help="use only the files that are there"
    )
    return network


def run(args: argparse.Namespace) -> None:
    """Run ``mne-emd fetch``."""
    from ..datasets import bci_iv_2a, keirn_aunon

    options = {
        "path": args.path,
        "force_update": args.force_update,
        "update_path": args.update_path,
        "download": not args.no_download,
        "base_url": args.base_url,
    }
    if args.dataset == "bci-iv-2a":
        files = bci_iv_2a.load_data(args.subjects, args.sessions, **options)
    elif args.subjects or args.sessions:
        raise ValueError(
            "keirn-aunon has all subjects in one file. Leave out --subjects and "
            "--sessions."
        )
    else:
        files = keirn_aunon.load_data(**options)
    print(*files, sep="\n")

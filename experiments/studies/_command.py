"""The command line that the studies share."""

import argparse
from collections.abc import Callable
from pathlib import Path

from abm import InputError


def parser_for(description: str | None) -> argparse.ArgumentParser:
    return argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)


def run(study: Callable[..., object], parser: argparse.ArgumentParser) -> None:
    parser.add_argument("out", type=Path, nargs="?", default=Path(), metavar="FOLDER", help="for the figures")
    options = parser.parse_intermixed_args()
    try:
        options.out.mkdir(parents=True, exist_ok=True)
        study(**vars(options))
    except (InputError, OSError) as error:
        parser.exit(2, f"Error: {error}\n")

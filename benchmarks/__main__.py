"""Print the tables of docs/benchmarks.md and docs/validation.md."""

import argparse
import warnings
from importlib import import_module
from pathlib import Path

SECTIONS = [
    *("exactness", "answers", "loop", "validation", "studies", "doubts"),  # docs/validation.md
    *("averaging", "counting", "effects", "design", "learning", "reading"),  # docs/benchmarks.md
]

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("sections", nargs="*", help=f"some of {', '.join(SECTIONS)}; all by default")
parser.add_argument("--data", type=Path, help="third-party data; without it, its rows are left out")
arguments = parser.parse_args()
if unknown := set(arguments.sections).difference(SECTIONS):
    parser.error(f"there is no section {min(unknown)}")
warnings.simplefilter("ignore")
for section in arguments.sections or SECTIONS:
    import_module(f"benchmarks.{section}").run(arguments.data and arguments.data.resolve())

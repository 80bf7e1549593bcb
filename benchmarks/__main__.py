"""Print the tables of docs/benchmarks.md and docs/validation.md."""

import argparse
import subprocess
import sys
import warnings
from importlib import import_module
from pathlib import Path

SECTIONS = [
    *("exactness", "answers", "loop", "validation", "studies"),  # docs/validation.md
    *("responses", "replay", "assumptions"),  # docs/validation.md
    *("factors", "noise", "factor_studies", "wide"),  # docs/hidden-factors.md
    *("screens", "averaging", "counting", "effects", "design"),  # docs/benchmarks.md
    *("sampler", "learning", "reading"),  # docs/benchmarks.md
]

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("sections", nargs="*", help=f"some of {', '.join(SECTIONS)}; all by default")
parser.add_argument("--data", type=Path, help="third-party data; without it, its rows are left out")
arguments = parser.parse_args()
if unknown := set(arguments.sections).difference(SECTIONS):
    parser.error(f"there is no section {min(unknown)}")
data = arguments.data and arguments.data.resolve()
if len(arguments.sections) == 1:
    warnings.simplefilter("ignore")
    import_module(f"benchmarks.{arguments.sections[0]}").run(data)
else:
    # A process each, or what one section leaves in memory slows the next.
    for section in arguments.sections or SECTIONS:
        command = [sys.executable, "-m", "benchmarks", section]
        subprocess.run(command + [f"--data={data}"] * bool(data), check=True)

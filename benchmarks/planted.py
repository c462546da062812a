"""Right, wrong and undecided answers on planted problems, in the forms that tools give them.

Run ``python benchmarks/planted.py``; ``--seeds FIRST STOP`` draws other problems, and ``--list`` names each miss.
"""

from measure import seconds

# isort: split
import argparse
import sys
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support import chains, disguises

USINGS = "state", "full_information", "feedforward", "static", "dynamic"


def tally(seeds, disguise, obstacle, listed):
    grades = {
        (seed, using): chains.grade(seed, disguise, using, obstacle) for seed in seeds for using in USINGS
    }
    for (seed, using), grade in grades.items():
        if grade == "wrong" or (listed and grade == "undecided"):
            print(f"    {grade}: {seed}, {disguise!r}, {using!r}, {obstacle!r}")
    counts = Counter(grades.values())
    return ", ".join(f"{counts[grade]} {grade}" for grade in ("right", "wrong", "undecided", "skipped"))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", nargs=2, type=int, default=(0, 40), metavar=("FIRST", "STOP"))
    parser.add_argument("--list", action="store_true", help="name the undecided problems too")
    arguments = parser.parse_args()
    for obstacle in (None, "zero", "leak"):
        print(f"Planted {obstacle or 'gain'}")
        for disguise in disguises.BY_TOOLS:
            time, line = seconds(tally, range(*arguments.seeds), disguise, obstacle, arguments.list)
            print(f"  {disguise:<10} {line}  ({time:.0f} s)", flush=True)

"""The orders that transfer matrices with rounded coefficients get, and how often a warning comes with them.

Run ``python benchmarks/transfer.py``. GEODEC_CASES names the collection's folder.
"""

import sys
import warnings
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support import transfers

OUTCOMES = "true", "true, warned", "too high, warned", "too low, warned", "too high", "too low"


def report(label, problems):
    tally = Counter()
    for model, order in problems:
        system, warned = transfers.realised(model)
        outcome = "true" if system.order == order else "too high" if system.order > order else "too low"
        tally[outcome + ", warned" * warned] += 1
    print(f"| {label} | {tally.total()} |", *(f"{tally[outcome]} |" for outcome in OUTCOMES), flush=True)


def main():
    families = {
        "COMPleib": [system for _, system in transfers.compleib_systems()],
        "random": [transfers.random_system(seed) for seed in range(100, 140)],
        "sampled": [transfers.random_system(seed, dt=0.1) for seed in range(140, 180)],
    }
    print("| models | of |", *(f"{outcome} |" for outcome in OUTCOMES))
    for family, systems in families.items():
        orders = list(map(transfers.least_order, systems))
        for name, rounding in transfers.ROUNDINGS.items():
            report(f"{family}, {name}", zip(map(rounding, systems), orders, strict=True))
    for digits in (2, 3, 17):
        problems = (transfers.unrelated_entries(seed, digits) for seed in range(100, 160))
        report(f"unrelated lags, {digits} digits", problems)


if __name__ == "__main__":
    with warnings.catch_warnings(action="ignore"):
        main()

"""Decide polynomial conditions over the reals with z3, in a process that can be killed.

z3's own time-out is not honoured in all of its nonlinear procedures, so only a process gives a real limit.
"""

from __future__ import annotations

import importlib.util
import json
import subprocess
import sys
import time
from collections.abc import Sequence
from typing import Literal, NamedTuple

from geodec.budget import Budget
from geodec.designs.static.equations import Polynomial

_CHILD = """
import json, sys, z3
z3.set_param("memory_max_size", 2000)
question = json.load(sys.stdin)
solver = z3.SolverFor("QF_NRA")
solver.set("timeout", question["milliseconds"])
solver.from_string(question["script"])
status, point = str(solver.check()), []
for name in question["names"] if status == "sat" else ():
    value = solver.model().eval(z3.Real(name), model_completion=True)
    point.append(float((value.approx(30) if z3.is_algebraic_value(value) else value).as_fraction()))
json.dump([status, point], sys.stdout)
"""


class Z3Answer(NamedTuple):
    status: Literal["sat", "unsat", "unknown"]
    point: Sequence[float] = ()


def available() -> bool:
    return importlib.util.find_spec("z3") is not None


def decide(
    names: Sequence[str], zero: Sequence[Polynomial], positive: Sequence[Polynomial], budget: Budget
) -> Z3Answer:
    """Find a real point at which the first polynomials vanish and the others are positive, or prove none."""
    seconds = budget.remaining()
    if seconds <= 0:
        return Z3Answer("unknown")
    lines = [f"(declare-const {name} Real)" for name in names]
    for relation, polynomials in (("=", zero), (">", positive)):
        lines += [f"(assert ({relation} {_term(polynomial, names)} 0))" for polynomial in polynomials]
    question = {
        "script": "\n".join(lines),
        "names": list(names),
        "milliseconds": int(min(seconds, 1e6) * 1000) + 500,
    }
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    # -P keeps the working directory, where the user's files are, off the module path.
    with subprocess.Popen([sys.executable, "-P", "-c", _CHILD], text=True, **pipes) as child:  # type: ignore[call-overload]
        try:
            return _wait(child, json.dumps(question), seconds, budget)
        finally:
            child.kill()


def _wait(child: subprocess.Popen[str], question: str | None, seconds: float, budget: Budget) -> Z3Answer:
    started = time.monotonic()
    while (elapsed := time.monotonic() - started) < seconds:
        budget.report("Deciding with z3", int(elapsed), int(seconds) + 1)
        try:
            output = child.communicate(question, timeout=min(0.5, seconds - elapsed))[0]
        except subprocess.TimeoutExpired:
            question = None
            continue
        return Z3Answer(*json.loads(output)) if child.returncode == 0 else Z3Answer("unknown")
    return Z3Answer("unknown")


def _term(polynomial: Polynomial, names: Sequence[str]) -> str:
    products = []
    for (_, *powers), value in polynomial.terms():
        size = f"(/ {abs(value.p)} {value.q})"
        factors = (name for name, power in zip(names, powers, strict=True) for _ in range(power))
        products.append(f"(* 1 {size if value > 0 else f'(- {size})'} {' '.join(factors)})")
    return f"(+ 0 0 {' '.join(products)})"

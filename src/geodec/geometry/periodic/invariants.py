"""The three generalised invariances: their extreme elements, their tests and their gains.

Subspaces V(k) are invariant under a gain H(k) if, for all values of the parameters,

    (A(k) + Bu(k) H(k) Cy(k)) V(k) <= V(k + 1).

With the identity for Cy that is controlled invariance, and with the identity for Bu conditioned invariance.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence

from geodec.geometry.elimination import Elimination
from geodec.geometry.periodic.steps import Spaces, Step, Steps, Terms, dual, dual_spaces, transitions
from geodec.linalg.matrix import Decision, Matrix, hstack, vstack
from geodec.linalg.subspace import Subspace, columns, equations


def _pulled_back(state: Elimination, step: Step, later: Matrix) -> Matrix:
    """Return what new equations of the next step ask of the state, once the input has done its best."""
    (A, *drifts), on_input = step.A, vstack(*(later @ B for B in step.Bu))
    left = state.on_state_alone(_padded(later @ A, on_input.shape[0]), on_input)
    return vstack(left, *(later @ drift for drift in drifts))


def v_star(steps: Steps) -> list[Subspace]:
    """Return the largest controlled invariant inside the kernels of Cz (Theorem 2.4).

    Only new equations travel, one step back at a time, until none is left. That is the paper's fixed
    point, which can take more rounds than it claims; still, no step gets over n new equations, so the
    work is linear in the period. The shortest journeys go first, since rounding errors grow on the way.

    Each subspace has the gap of the decisions behind its own equations. They vouch that V* lies within it;
    that it is no smaller takes those of all steps.
    """
    states = [Elimination(step.A[0].arithmetic, step.A[0].shape[1], step.Bu[0].shape[1]) for step in steps]
    waiting = deque((k, states[k].add(vstack(*step.Cz))) for k, step in enumerate(steps))
    while waiting:
        k, new = waiting.popleft()
        if new.shape[0]:
            before = (k - 1) % len(steps)
            waiting.append((before, states[before].add(_pulled_back(states[before], steps[before], new))))
    return [Subspace(normals=state.known.basis()) for state in states]


def s_star(steps: Steps) -> list[Subspace]:
    """Return the smallest conditioned invariant around the images of Bw (Theorem 2.6)."""
    return dual_spaces(v_star(dual(steps)))


def closure(maps: Sequence[Terms], pushes: Sequence[Matrix]) -> list[Subspace]:
    """Return the smallest subspaces that take in each step's pushes, and that all its maps respect."""
    steps = []
    for terms, push in zip(maps, pushes, strict=True):
        unseen = (push.arithmetic.zeros(0, terms[0].shape[1]),)
        steps.append(Step(A=terms, Bu=(), Bw=(push,), Cz=(), Cy=unseen))
    return s_star(steps)


def escape(step: Step, then: Subspace) -> Matrix:
    """Return the map from u to what it pushes out of `then`, in any term. Its kernel is the free inputs."""
    return vstack(*(equations(then) @ B for B in step.Bu))


def gains(steps: Steps, spaces: Spaces) -> list[Matrix]:
    """Return gains that make the subspaces invariant, if any do (Theorems 2.3, 2.5 and 2.9).

    With N the equations of V(k + 1) and V a basis of V(k), the gain solves::

        [N Bu_0]                         [N A_0 V   0]
        [N Bu_i] H [Cy_0 V   Cy_j V] = - [0         0]
    """
    found = []
    for step, now, then in transitions(steps, spaces):
        effect, seen = escape(step, then), hstack(*(C @ columns(now) for C in step.Cy))
        inputs = holding_input(step, now, then, effect)
        found.append(seen.T.solve(_padded(inputs.T, seen.shape[1])).T)
    return found


def holding_input(step: Step, now: Subspace, then: Subspace, effect: Matrix) -> Matrix:
    """Return the input that takes `now` into `then`, from the coordinates in `now`. `effect` is the `escape`."""
    return -effect.solve(_padded(equations(then) @ step.A[0] @ columns(now), effect.shape[0]))


def keeps(step: Step, gain: Matrix, now: Subspace, then: Subspace) -> Decision:
    """Decide whether the closed loop takes `now` into `then` for all values of the parameters."""
    return vstack(*(equations(then) @ term @ columns(now) for term in step.closed(gain))).is_zero()


def invariant_under(steps: Steps, spaces: Spaces) -> list[Matrix] | None:
    """Return gains under which the subspaces are invariant, or None if there are none."""
    found = gains(steps, spaces)
    moves = zip(found, transitions(steps, spaces), strict=True)
    return found if all(keeps(step, gain, now, then).holds for gain, (step, now, then) in moves) else None


def _padded(matrix: Matrix, height: int) -> Matrix:
    rows, width = matrix.shape
    return matrix if rows == height else vstack(matrix, matrix.arithmetic.zeros(height - rows, width))

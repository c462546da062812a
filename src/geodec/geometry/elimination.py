"""The step that the recursions for V* repeat, for time-invariant and periodic plants alike."""

from __future__ import annotations

from geodec.linalg.matrix import Arithmetic, Matrix


class Elimination:
    """Constraints R x + E u = 0, as they arrive. The inputs that meet them so far are u = `feedback` x + `free` v.

    `known` is the span of the rows that constrain the state alone: the equations of V* that have been found.
    """

    def __init__(self, arithmetic: Arithmetic, states: int, inputs: int) -> None:
        self.known = arithmetic.span(states)
        self.feedback, self.free = arithmetic.zeros(inputs, states), arithmetic.identity(inputs)

    def on_state_alone(self, on_state: Matrix, on_input: Matrix) -> Matrix:
        """Let the free inputs meet as many of the constraints as they can, and return the rows that are left."""
        on_state = on_state + on_input @ self.feedback
        if self.free.shape[1] == 0:
            return on_state
        effect = on_input @ self.free
        reached = effect.image()
        if reached.shape[1]:
            self.feedback -= self.free @ effect.solve(on_state)
            self.free = self.free @ effect.kernel()
            on_state = reached.complement().T @ on_state
        return on_state.with_gap(reached.gap)

    def add(self, rows: Matrix) -> Matrix:
        """Add equations on the state, and return those that are new."""
        return self.known.extend(rows.T).T

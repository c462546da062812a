"""The exceptions that geodec raises. An unsolvable problem is an answer, never an exception."""


class GeodecError(Exception):
    """Base class of every error that geodec raises on purpose."""


class InputError(GeodecError, ValueError):
    """A matrix, argument or file cannot be used. The message names it and the cause."""


class BudgetError(GeodecError):
    """A computation was stopped because it would take more work than its budget allows."""


class AccuracyError(GeodecError, ArithmeticError):
    """A floating-point computation failed the test of its own result."""


class MissingExtraError(GeodecError, ImportError):
    """An optional dependency is not installed. The message names the extra that brings it."""

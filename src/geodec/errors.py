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


class ExecutionError(GeodecError, RuntimeError):
    """A worker, a child process, a library or a disk has failed. That says nothing about the plant or the file."""


class LibraryError(ExecutionError, ImportError):
    """A library that a computation needs cannot be loaded."""


class DiskError(ExecutionError, InputError):
    """A disk is full or faulty. Like every failure to read or write a file, it is an `InputError` too."""

"""Run independent jobs in this process or on any executor, with the same results in the same order."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import dataclass
from typing import TypeVar

from geodec.budget import Progress
from geodec.errors import InputError

Job = TypeVar("Job")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Failure:
    """Stands in for the result of a job that raised: the exception's class name, and its message."""

    error: str
    message: str

    @classmethod
    def of(cls, error: BaseException) -> Failure:
        return cls(type(error).__name__, str(error))

    def __str__(self) -> str:
        return f"{self.error}: {self.message}"


def _guarded(function: Callable[[Job], Result], job: Job) -> Result | Failure:
    try:
        return function(job)
    except Exception as error:
        return Failure.of(error)


@dataclass(frozen=True)
class Runner:
    """An optional executor, and an optional function to tell of progress."""

    executor: Executor | None = None
    progress: Progress | None = None

    def __post_init__(self) -> None:
        if self.executor is not None and not isinstance(self.executor, Executor):
            raise InputError(
                "executor must be a concurrent.futures.Executor; for Dask, pass client.get_executor()"
            )

    def map(
        self, function: Callable[[Job], Result], jobs: Sequence[Job], stage: str
    ) -> list[Result | Failure]:
        """Return each job's result, or its Failure. `function` and the jobs must survive pickling."""
        report = self.progress or (lambda stage, done, total: None)
        report(stage, 0, len(jobs))
        if self.executor is None:
            results = []
            for job in jobs:
                results.append(_guarded(function, job))
                report(stage, len(results), len(jobs))
            return results
        futures: list[Future[Result | Failure]] = []
        try:
            for job in jobs:
                futures.append(self._submit(function, job))
            pending = set(futures)
            while pending:
                pending = wait(pending, return_when=FIRST_COMPLETED).not_done
                report(stage, len(jobs) - len(pending), len(jobs))
        finally:
            for future in futures:
                future.cancel()
        return [Failure.of(error) if (error := future.exception()) else future.result() for future in futures]

    def _submit(self, function: Callable[[Job], Result], job: Job) -> Future[Result | Failure]:
        assert self.executor is not None
        try:
            return self.executor.submit(_guarded, function, job)
        except Exception as error:  # a broken pool must not lose what has finished
            refused: Future[Result | Failure] = Future()
            refused.set_exception(error)
            return refused

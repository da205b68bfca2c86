"""The places where chunks run: this thread, a thread pool, a caller's executor, or Dask."""

from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, TypeAlias, TypeVar

from popnet._types import ExecutorLike, Flag, RandomState

Answer = TypeVar("Answer")
Task: TypeAlias = Callable[[Any, Any, RandomState, Flag], Answer]


class Pool:
    """Runs each chunk in the calling thread. A chunk that gave up gives None."""

    def __init__(self, task: Task[Any], shared: Any, flag: Flag) -> None:
        self.task, self.shared, self.flag = task, shared, flag

    def width(self) -> int:
        """Return how many chunks to keep in flight."""
        return 1

    def submit(self, job: Any, state: RandomState) -> Any:
        future: Future[Any] = Future()
        future.set_result(_run_chunk(self.task, self.shared, job, state, self.flag))
        return future

    def wait(self, future: Any, seconds: float) -> bool:
        return bool(wait([future], seconds).done)

    def close(self, in_flight: Iterable[Any]) -> None:
        for future in in_flight:
            future.cancel()


class _ThreadPool(Pool):
    def __init__(self, task: Task[Any], shared: Any, flag: Flag, workers: int, own: Any) -> None:
        super().__init__(task, shared, flag)
        self.workers = workers
        self.borrowed = own is not None
        self.executor = own or ThreadPoolExecutor(workers, thread_name_prefix="popnet")

    def width(self) -> int:
        return 2 * self.workers

    def submit(self, job: Any, state: RandomState) -> Any:
        return self.executor.submit(_run_chunk, self.task, self.shared, job, state, self.flag)

    def close(self, in_flight: Iterable[Any]) -> None:
        super().close(in_flight)
        if not self.borrowed:
            self.executor.shutdown(wait=False)


def _run_chunk(task: Task[Any], shared: Any, job: Any, state: RandomState, flag: Flag) -> Any:
    # The copy lets a scheduler run the same chunk again.
    answer = task(shared, job, state.copy(), flag)
    return None if flag[0] else answer


def open_pool(
    task: Task[Any],
    shared: Any,
    flag: Flag,
    workers: int,
    executor: ExecutorLike,
    seconds_left: Callable[[], float],
) -> Pool:
    if executor is None and workers == 1:
        return Pool(task, shared, flag)
    return _ThreadPool(task, shared, flag, workers, executor)

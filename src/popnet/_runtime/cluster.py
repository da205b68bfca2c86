"""Chunks on a Dask cluster."""

import contextlib
import logging
import uuid
from collections.abc import Iterable, Iterator
from typing import Any

from popnet._errors import InputError, import_extra
from popnet._runtime.pools import RemotePool, Task, run_remote_chunk
from popnet._types import RandomState

_CONNECT_SECONDS = 4


@contextlib.contextmanager
def connect(address: str) -> Iterator[Any]:
    """Join the scheduler at `address` for as long as the block runs."""
    distributed = import_extra("distributed", "dask", "Joining a Dask cluster")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r} ({error}). Check that it is running and "
            "that the address reads like tcp://HOST:8786, or leave out --scheduler."
        ) from None
    with client:
        if not client.nthreads():
            logging.getLogger("popnet").warning("The cluster has no workers yet. Waiting for one.")
        yield client


class DaskPool(RemotePool):
    """Sends the shared data once, as a task: scattered data would die with its worker."""

    def __init__(self, task: Task[Any], shared: Any, client: Any, seconds_left: Any) -> None:
        workers = max(1, sum(client.nthreads().values()))
        super().__init__(task, shared, client, workers, seconds_left)
        self.shared_future = client.submit(_Parcel(shared), key=f"popnet-data-{uuid.uuid4().hex}")

    def submit(self, job: Any, state: RandomState) -> Any:
        arguments = (self.task, self.shared_future, _Parcel(job), state, self.seconds_left())
        return self.executor.submit(_run_parcel, *arguments, key=f"popnet-{uuid.uuid4().hex}")

    def wait(self, future: Any, seconds: float) -> bool:
        with contextlib.suppress(TimeoutError):
            future.exception(timeout=seconds)
            return True
        return False

    def abandon(self, in_flight: Iterable[Any]) -> None:
        for future in in_flight:
            future.release()


class _Parcel:
    """Hides a value from Dask, which would otherwise rebuild tuples and search them for tasks."""

    def __init__(self, content: Any) -> None:
        self.content = content

    def __call__(self) -> "_Parcel":
        return self


def _run_parcel(
    task: Task[Any], shared: _Parcel, job: _Parcel, state: RandomState, seconds: float
) -> Any:
    from distributed import get_worker

    worker = get_worker()
    record = worker.state.tasks.get(worker.get_current_task())

    def abandoned() -> bool:
        # Dask cannot stop a running task. It only marks one that no client wants any longer.
        return bool(record is None or record.state == "cancelled")

    return run_remote_chunk(task, shared.content, job.content, state, seconds, abandoned)

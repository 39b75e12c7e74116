"""Python threads over kernels that release the GIL.

There is no standing pool: threads live for one call, so nothing is left to hang after
``fork``. Results come back in the order of the tasks, whichever thread ran them.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache, wraps
from itertools import chain, islice
from threading import Thread
from typing import Any, ParamSpec, TypeVar

from rc_core._base import _options, _progress
from rc_core._base._errors import InputError
from rc_core._base._progress import tracked
from rc_core._base._quota import quota_cores

Task = TypeVar("Task")
Value = TypeVar("Value")
Arguments = ParamSpec("Arguments")
Starter = Callable[[Callable[[], Any]], Callable[[], Any]]

_MAX_THREADS = 1024
_quota = cache(quota_cores)


def check_threads(threads: object) -> int | None:
    return None if threads is None else _options.integer(threads, "threads", 1, _MAX_THREADS)


def default_threads() -> int:
    """The usable cores, or fewer if a container or a host such as joblib has set a limit."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    cores = min(cores or 1, _quota() or _MAX_THREADS)
    for variable in ("RC_CORE_THREADS", "OMP_NUM_THREADS"):
        limit = os.environ.get(variable, "")
        if limit.isdecimal() and int(limit) > 0:
            return min(int(limit), cores)
    return cores


#: For passes over the rows. A pool's own threads see the default, so pools never nest.
_for_passes: ContextVar[int | None] = ContextVar("threads", default=1)
threads_for_passes = _for_passes.get


def threaded(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """Every pass over the rows that `function` makes is shared among its `threads` argument."""

    @wraps(function)
    def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Value:
        token = _for_passes.set(check_threads(kwargs.get("threads")))
        try:
            return function(*args, **kwargs)
        finally:
            _for_passes.reset(token)

    return call


def submit_in_order(
    executor: Executor, function: Callable[[Task], Value], tasks: Iterable[Task], ahead: int
) -> Iterator[Value]:
    """Keep at most `ahead` tasks in flight, which bounds memory and the wait after Ctrl-C."""
    pending: deque[Future[Value]] = deque()
    try:
        for task in tasks:
            pending.append(executor.submit(function, task))
            if len(pending) >= ahead:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def ordered_map(
    function: Callable[[Task], Value], tasks: Iterable[Task], threads: int | None
) -> Iterator[Value]:
    """``map(function, tasks)`` on up to `threads` threads."""
    remaining = iter(tasks)
    first = list(islice(remaining, 2))
    workers = (threads or default_threads()) if len(first) > 1 else 1
    if workers == 1:
        yield from map(function, chain(first, remaining))
        return
    with ThreadPoolExecutor(workers, thread_name_prefix="rc-core") as pool:
        yield from submit_in_order(pool, function, chain(first, remaining), 2 * workers)


def shared_map(
    function: Callable[[Task], Value], tasks: Sequence[Task], threads: int | None
) -> list[Value]:
    """The same for short kernels with small results, where a pool would cost as much as the work.

    The calling thread takes tasks too, and so answers Ctrl-C between two of them.
    """
    helpers = min(threads or default_threads(), len(tasks)) - 1 if len(tasks) > 1 else 0
    waiting, found, errors = deque(enumerate(tasks)), dict[int, Value](), list[BaseException]()

    def work() -> None:
        try:
            while waiting:
                try:
                    place, task = waiting.popleft()
                except IndexError:  # another thread took the last
                    return
                found[place] = function(task)
        except BaseException as error:
            waiting.clear()
            errors.append(error)

    crew = [Thread(target=work, name="rc-core") for _ in range(helpers)]
    for thread in crew:
        thread.start()
    work()
    for thread in crew:
        thread.join()
    if errors:
        raise errors[0]
    return [found[place] for place in range(len(tasks))]


def spans(n: int, step: int) -> list[slice]:
    return [slice(start, min(start + step, n)) for start in range(0, n, step)]


@dataclass(frozen=True)
class Runner:
    """How resampling is spread over threads, or over the caller's executor."""

    threads: int | None
    executor: Executor | None
    progress: bool | None

    @classmethod
    def checked(
        cls, threads: int | None, executor: Executor | None, progress: bool | None
    ) -> "Runner":
        if executor is not None and not hasattr(executor, "submit"):
            raise InputError("executor must be a concurrent.futures.Executor.")
        return cls(check_threads(threads), executor, _progress.checked(progress))

    def map(
        self, function: Callable[[Task], Value], tasks: Sequence[Task], label: str
    ) -> list[Value]:
        if self.executor is None:
            results = ordered_map(function, tasks, self.threads)
        else:
            results = submit_in_order(self.executor, function, tasks, _MAX_THREADS)
        return list(tracked(results, len(tasks), label, self.progress))


@contextmanager
def team(threads: int | None) -> Iterator[Starter]:
    """For tasks that depend on each other: ``start(task)`` returns a call that gives its result.

    Tasks begin in order, so one may wait for any that was started before it. On one thread a task
    runs when its result is first asked for, so one that was started on a guess costs nothing.
    """
    workers = threads or default_threads()
    if workers == 1:
        yield cache
        return
    pool = ThreadPoolExecutor(workers, thread_name_prefix="rc-core")
    try:
        yield lambda task: pool.submit(task).result
    finally:
        pool.shutdown(cancel_futures=True)

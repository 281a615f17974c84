"""An event loop's clock that jumps ahead whenever the loop would wait."""

import asyncio
from math import inf
import select
import threading
from types import SimpleNamespace

ASLEEP = set()
"""The threads that wait for the loop's clock, as in a simulated USB transfer."""


class VirtualClock:
    """Lets real sockets and threads run, and skips only the idle time between.

    The kernel delivers on loopback TCP and socket pairs at once, and on a pty when it
    is polled, so an idle loop really has nothing to wait for. `patience` is the real
    time to allow before each jump for bytes from another thread or process.
    """

    def __init__(self, loop, monkeypatch):
        self.now = loop.time()
        self.patience = 0.0
        self.on_jump = lambda seconds: None
        self._jobs = {}
        self._executors = {}
        self._select = loop._selector.select  # noqa: SLF001
        self._watched = loop._selector.get_map()  # noqa: SLF001
        self._run_in_executor = loop.run_in_executor
        monkeypatch.setattr(loop, "time", lambda: self.now)
        monkeypatch.setattr(loop, "run_in_executor", self._run_job)
        monkeypatch.setattr(loop._selector, "select", self._jump)  # noqa: SLF001

    def _run_job(self, executor, function, *arguments):
        job = SimpleNamespace(executor=executor, thread=None)

        def run():
            job.thread = threading.get_ident()
            self._executors[job.thread] = executor
            return function(*arguments)

        future = self._run_in_executor(executor, run)
        self._jobs[future] = job
        future.add_done_callback(self._jobs.pop)
        return future

    def _can_work(self, job):
        """Tell whether a job can get on without time passing."""
        if job.thread:
            return job.thread not in ASLEEP
        asleep = sum(self._executors.get(each) is job.executor for each in ASLEEP)
        return asleep < getattr(job.executor, "_max_workers", inf)

    def _jump(self, timeout):
        if timeout is None or timeout <= 0:
            return self._select(timeout)
        if any(map(self._can_work, self._jobs.values())):
            return self._select(0.01)
        events = self._select(self.patience) or self._flush_ptys()
        if not events:
            self.now += timeout
            self.on_jump(timeout)
        return events

    def _flush_ptys(self):
        # Unlike epoll, poll makes a terminal hand over what is on its way.
        poll = select.poll()
        for descriptor in self._watched:
            poll.register(descriptor, select.POLLIN)
        return self._select(0) if poll.poll(0) else []


async def until(condition, within, step=0.01):
    """Return the seconds that pass until `condition()` holds, or fail."""
    loop = asyncio.get_running_loop()
    start = loop.time()
    while not condition():
        assert loop.time() - start < within, f"still not so after {within} s"
        await asyncio.sleep(step)
    return loop.time() - start

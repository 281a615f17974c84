"""An event loop's clock that jumps ahead whenever the loop would wait."""

import asyncio
import select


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
        self._jobs = 0
        self._select = loop._selector.select  # noqa: SLF001
        self._watched = loop._selector.get_map()  # noqa: SLF001
        self._run_in_executor = loop.run_in_executor
        monkeypatch.setattr(loop, "time", lambda: self.now)
        monkeypatch.setattr(loop, "run_in_executor", self._run_job)
        monkeypatch.setattr(loop._selector, "select", self._jump)  # noqa: SLF001

    def _run_job(self, *arguments):
        future = self._run_in_executor(*arguments)
        self._jobs += 1
        future.add_done_callback(self._job_done)
        return future

    def _job_done(self, _future):
        self._jobs -= 1

    def _jump(self, timeout):
        if timeout is None or timeout <= 0:
            return self._select(timeout)
        if self._jobs:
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

"""Poll one unit for its clients and its host, until a signal comes."""

from argparse import Namespace
import asyncio
from collections.abc import Callable, Iterator
from contextlib import AsyncExitStack, closing, contextmanager, suppress
from datetime import datetime
from functools import partial
import os
import signal
import threading
from typing import Any

from ... import server as nut
from ...config import Config, Host
from ...discovery.detection import connect
from ...driver.base import Driver
from ...errors import UpsError
from ...links.address import join_host
from ...protection import Method, Problem, Stage, sequence
from ...runtime.protected_host import read_boot_id
from ...runtime.protector import Protector
from ...runtime.ups_runtime import UpsRuntime
from .. import render
from . import halt, systemd
from .flags import Request
from .host import ShellHost
from .shell import check_command
from .state import StateFile, check_path, default_path
from .wording import PROBLEMS, describe_plan, still_armed

_SYNC_SECONDS = 5.0


async def serve(config: Config, arguments: Namespace) -> None:
    """Serve until SIGTERM, SIGINT or SIGHUP."""
    request = Request.of(arguments)
    await _check_commands(request)
    if arguments.install:
        for line in systemd.install(arguments):
            print(line)
        return
    service = _Service(config, request, partial(_say, as_json=arguments.json))
    with _signals() as received, closing(nut.Server()) as server:
        async with AsyncExitStack() as stack:
            server.shares.append(service.share)
            await server.listen(request.host, request.port)
            starting = asyncio.create_task(service.start(stack))
            stack.push_async_callback(_cancel, starting)
            either: list[asyncio.Future[Any]] = [starting, received]
            await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
            if not starting.done():
                # Now, so that what it has opened is on the stack before that unwinds.
                await _cancel(starting)
                return
            starting.result()
            await service.finish(host_stops=await received == signal.SIGTERM)


async def _check_commands(request: Request) -> None:
    if request.shutdown_command is not None:
        await check_command("--shutdown-command", request.shutdown_command)
    if request.before_command is not None:
        await check_command("--protect-before", request.before_command)
    if request.state is not None:
        check_path(request.state)


def _say(event: str, text: str, *, as_json: bool) -> None:
    now = datetime.now().astimezone()
    line = f"{now:%H:%M:%S}  {render.printable(text)}"
    if as_json:
        line = render.to_json({"time": now, "event": event, "message": text})
    # A reader that has gone must not take protection with it.
    with suppress(OSError):
        print(line, flush=True)


@contextmanager
def _signals() -> Iterator[asyncio.Future[int]]:
    """Yield the first signal that asks the program to end."""
    loop = asyncio.get_running_loop()
    received: asyncio.Future[int] = loop.create_future()
    numbers = [
        number
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)
        if signal.getsignal(number) is not signal.SIG_IGN  # as under nohup
    ]

    def note(number: int) -> None:
        if not received.done():
            received.set_result(number)

    for number in numbers:
        loop.add_signal_handler(number, note, number)
    try:
        yield received
    finally:
        for number in numbers:
            loop.remove_signal_handler(number)


async def _cancel(task: asyncio.Task[None]) -> None:
    task.cancel()
    await asyncio.wait([task])


class _Service:
    """Joins a driver to the share and, given a shutdown command, to protection."""

    _runtime: UpsRuntime
    _file: StateFile

    def __init__(
        self, config: Config, request: Request, say: Callable[[str, str], None]
    ) -> None:
        self._config, self._request, self._say = config, request, say
        self.share = nut.Share(request.name)
        self.share.credentials = request.credentials
        self.share.allow_commands = request.allow_commands
        self.share.hold = nut.hold_time(request.settings)
        self._protector: Protector | None = None
        self._tried = False
        self._lost = False
        self._said: dict[str, str] = {}

    async def start(self, stack: AsyncExitStack) -> None:
        """Find the unit and begin to poll. The stack undoes it all."""
        request = self._request
        if request.shutdown_command is None:
            driver, connected = await self._detect(stack, Host()), True
        else:
            driver, connected = await self._protect(stack, request.shutdown_command)
        protector = self._protector
        self._runtime = runtime = UpsRuntime(
            driver,
            protector=protector,
            share=self.share,
            status_interval=request.status_interval,
            measurement_interval=request.measurement_interval,
            connected=connected,
        )
        stack.push_async_callback(runtime.close)
        stack.callback(runtime.subscribe(self._on_change))
        stack.callback(self.share.subscribe(self._on_clients))
        where = join_host(request.host, request.port)
        self._say(
            "serving", f"Serving {driver.config.name} as {request.name} on {where}."
        )
        self._lost = not connected
        if path := halt.order_path(driver.config):
            halt.withdraw_order(path)
        runtime.start()
        if protector is None:
            self._say(
                "protection",
                "This host is not protected: there is no --shutdown-command.",
            )
            return
        protector.subscribe(partial(self._on_step, protector))
        protector.enter(Stage.RUNNING)
        # Said once more, and then taken as seen to: there is no button to press.
        await protector.decide()
        protector.acknowledge()
        if protector.unit.facts.ups and protector.outlook.due is None:
            plan, follows = protector.rehearse(), driver.follows_server
            text = describe_plan(plan, request.settings, follows_server=follows)
            self._say("plan", text)

    async def finish(self, *, host_stops: bool) -> None:
        """Do what has to wait until the host's stop is certain."""
        if (protector := self._protector) is None:
            return
        # `systemctl stop` sends the same signal as the host's stop does.
        if host_stops and protector.needs_last_stage:
            host_stops = not await systemd.says("starting", "running", "degraded")
        if not self._runtime.begin_stop(restarting=not host_stops):
            return
        # Some units cut at once. A daemon thread, as a dead mount never syncs.
        syncing = threading.Thread(target=os.sync, daemon=True)
        syncing.start()
        await asyncio.to_thread(syncing.join, _SYNC_SECONDS)
        await protector.decide()
        later = self._file.left_to_hook = self._leave_to_hook(protector)
        await self._runtime.finish_stop(Stage.CLOSED if later else Stage.LAST)
        if later:
            self._say("armed", "The UPS is armed once the file systems are read-only.")
        elif left := protector.state.cutoff.left(protector.now):
            text = still_armed(left, protector.state.arming, self._file.path)
            if protector.unit.method is Method.CUTS_AT_ONCE:
                text = "The UPS is armed, and cuts its output as soon as it is low."
            self._say("armed", text)

    def _leave_to_hook(self, protector: Protector) -> bool:
        """Have a unit that would cut at once armed at the halt, if that can be done."""
        driver = self._runtime.driver
        return (
            isinstance(protector.step_reached, sequence.HostStopping)
            and protector.unit.method is Method.CUTS_AT_ONCE
            and (path := halt.order_path(driver.config)) is not None
            and halt.leave_order(path, driver, protector.settings.delay)
        )

    async def _detect(self, stack: AsyncExitStack, host: Host) -> Driver:
        driver = await connect(self._config, host)
        try:
            await driver.read()
        except BaseException:
            await driver.close()
            raise
        stack.push_async_callback(driver.close)
        return driver

    async def _protect(
        self, stack: AsyncExitStack, command: str
    ) -> tuple[Driver, bool]:
        """Go on from the stored state, even where the unit does not answer now.

        Return the driver, and whether it is connected.
        """
        request, host = self._request, Host()
        self._file = file = StateFile(
            request.state or default_path(self._config), self._config
        )
        protect = partial(
            Protector,
            settings=request.settings,
            host=ShellHost(command, request.before_command or "", file, self._say),
            stored=file.protection,
            boot_id=read_boot_id(),
        )
        if (known := file.known_driver(host)) is not None:
            stack.push_async_callback(known.close)
            self._protector = protect(known)
            if self._protector.on_battery or self._protector.needs_last_stage:
                return known, False  # An outage does not wait for detection.
        try:
            driver = await self._detect(stack, host)
        except UpsError as error:
            if known is None:
                raise
            self._say("link_lost", f"No link. {error}")
            self._tried = True
            return known, False
        request.settings.check(driver.capabilities.arming, "--protect-delay")
        file.remember(driver.config)
        self._protector = protect(driver)
        return driver, True

    def _on_change(self) -> None:
        runtime = self._runtime
        if self._lost is runtime.connected:
            self._lost, self._tried = not runtime.connected, True
            if (error := runtime.link_error) is None:
                self._say("link_restored", "Link restored.")
            else:
                self._say("link_lost", f"Link lost. {error}")
        if runtime.connected:
            self._say_change("status", f"Status: {runtime.driver.snapshot.status}.")

    def _on_clients(self) -> None:
        addresses = ", ".join(self.share.clients) or "nobody"
        self._say_change("clients", f"Logged in: {addresses}.")
        if refused := ", ".join(self.share.refused):
            self._say_change(
                "refused",
                f"Wrong username or password from {refused}. A shutdown will not wait "
                "for a machine that is not logged in.",
            )
        else:
            self._said.pop("refused", None)

    def _on_step(self, protector: Protector) -> None:
        outlook, error = protector.outlook, protector.store_error
        notices = self._runtime.driver.snapshot.notices
        details = {
            "addresses": ", ".join(protector.state.stranded),
            "state": self._file.path,
            "store_error": getattr(error, "strerror", None) or error,
            "notices": " ".join(
                each.text for each in notices if each.limits_protection
            ),
        }
        words = [f"Protection: {outlook.condition}."]
        words += [
            PROBLEMS[problem].format(**details)
            for problem in outlook.problems
            if (problem is not Problem.NO_LINK or self._tried)
            # It would read as the reason for the shutdown. The next start tells of it.
            and (problem is not Problem.BATTERY_WEAK or outlook.due is None)
        ]
        if outlook.output_off_at is not None:
            words.append("The UPS is armed.")
        self._say_change("protection", " ".join(words))

    def _say_change(self, topic: str, text: str) -> None:
        if self._said.get(topic) != text:
            self._said[topic] = text
            self._say(topic, text)

"""Home Assistant's REST and websocket APIs, used as its frontend uses them."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from itertools import count
from typing import Any
from uuid import uuid4

import aiohttp

from .process import HarnessError

type Json = dict[str, Any]

TIMEOUT_SECONDS = 60


class Subscription:
    """The messages that answer one websocket command."""

    def __init__(self) -> None:
        self._queues = {kind: asyncio.Queue[Json]() for kind in ("result", "event")}

    async def next(
        self,
        matches: Callable[[Json], bool] = bool,
        timeout: float | None = TIMEOUT_SECONDS,
    ) -> Json:
        """Return the next event that matches, counting from the subscription."""
        async with asyncio.timeout(timeout):
            while not matches(event := await self._receive("event")):
                pass
        return dict(event)

    async def result(self) -> Any:
        """Return the command's own answer."""
        return await asyncio.wait_for(self._receive("result"), TIMEOUT_SECONDS)

    def deliver(self, message: Json) -> None:
        """Take a message from the connection."""
        self._queues[message["type"]].put_nowait(message)

    def hang_up(self) -> None:
        """Fail whoever is waiting for a message."""
        for queue in self._queues.values():
            queue.put_nowait({"error": {"message": "Home Assistant hung up"}})

    async def _receive(self, kind: str) -> Any:
        message = await self._queues[kind].get()
        if error := message.get("error"):
            raise HarnessError(error["message"])
        return message[kind]


class Client:
    """An administrator's connection. A refusal raises `HarnessError`."""

    def __init__(
        self, session: aiohttp.ClientSession, socket: aiohttp.ClientWebSocketResponse
    ) -> None:
        self._session = session
        self._socket = socket
        self._ids = count(1)
        self._subscriptions: dict[int, Subscription] = {}

    async def rest(self, method: str, path: str, body: Json | None = None) -> Any:
        """Send a request for a path under /api/, and return the answer."""
        async with self._session.request(method, f"/api/{path}", json=body) as response:
            return await read_json(response)

    async def send(self, command: str, /, **fields: Any) -> Any:
        """Send a websocket command, and return its result."""
        async with self._command(command, fields) as (_, answers):
            return await answers.result()

    @asynccontextmanager
    async def subscribe(
        self, command: str, /, **fields: Any
    ) -> AsyncIterator[Subscription]:
        """Collect the events of a subscribing websocket command."""
        async with self._command(command, fields) as (number, answers):
            await answers.result()
            try:
                yield answers
            finally:
                if not self._socket.closed:
                    await self.send("unsubscribe_events", subscription=number)

    @asynccontextmanager
    async def events(self, event_type: str) -> AsyncIterator[Subscription]:
        """Collect the events of one type. Enter this before causing them."""
        async with self.subscribe("subscribe_events", event_type=event_type) as events:
            yield events

    async def states(self) -> dict[str, Json]:
        """Return every state, by entity id."""
        return {state["entity_id"]: state for state in await self.send("get_states")}

    async def wait_for_state(
        self, entity_id: str, wanted: str, timeout: float = TIMEOUT_SECONDS
    ) -> Json:
        """Return an entity's state once it is the wanted one."""

        def is_ours(event: Json) -> bool:
            return bool(event["data"]["entity_id"] == entity_id)

        async with self.events("state_changed") as changes:
            state = (await self.states()).get(entity_id)
            try:
                async with asyncio.timeout(timeout):
                    while state is None or state["state"] != wanted:
                        state = (await changes.next(is_ours, None))["data"]["new_state"]
            except TimeoutError:
                raise HarnessError(f"{entity_id} is not {wanted}: {state}") from None
        return state

    async def action(self, name: str, /, *, response: bool = False, **data: Any) -> Any:
        """Run an action such as `button.press`, and return its response if asked."""
        domain, service = name.split(".")
        result = await self.send(
            "call_service",
            domain=domain,
            service=service,
            service_data=data,
            return_response=response,
        )
        return result.get("response")

    async def entities(self) -> list[Json]:
        """Return the entity registry."""
        return list(await self.send("config/entity_registry/list"))

    async def devices(self) -> list[Json]:
        """Return the device registry."""
        return list(await self.send("config/device_registry/list"))

    @asynccontextmanager
    async def automation(self, config: Json) -> AsyncIterator[None]:
        """Keep an automation enabled, saved as the editor saves it."""
        path = f"config/automation/config/{uuid4().hex}"
        async with self.events("automation_reloaded") as reloads:
            await self.rest("POST", path, config)
            await reloads.next()
        try:
            yield
        finally:
            await self.rest("DELETE", path)

    async def save_dashboard(self, url_path: str, title: str, config: Json) -> None:
        """Create or replace a dashboard. Its `url_path` needs a hyphen."""
        dashboards = await self.send("lovelace/dashboards/list")
        if all(dashboard["url_path"] != url_path for dashboard in dashboards):
            await self.send(
                "lovelace/dashboards/create", url_path=url_path, title=title
            )
        await self.send("lovelace/config/save", url_path=url_path, config=config)

    async def dispatch(self) -> None:
        """Hand out incoming messages until the connection ends."""
        async for frame in self._socket:
            message = frame.json()
            if answers := self._subscriptions.get(message["id"]):
                answers.deliver(message)
        for answers in self._subscriptions.values():
            answers.hang_up()

    @asynccontextmanager
    async def _command(
        self, command: str, fields: Json
    ) -> AsyncIterator[tuple[int, Subscription]]:
        number = next(self._ids)
        self._subscriptions[number] = answers = Subscription()
        try:
            await self._socket.send_json({"id": number, "type": command, **fields})
            yield number, answers
        finally:
            del self._subscriptions[number]


async def read_json(response: aiohttp.ClientResponse) -> Any:
    """Return the body of a response, or raise with Home Assistant's reason."""
    if not response.ok:
        raise HarnessError(
            f"{response.method} {response.url.path} gave {response.status}: "
            f"{await response.text()}"
        )
    return await response.json()


@asynccontextmanager
async def connect(url: str, token: str) -> AsyncIterator[Client]:
    """Connect with an access token."""
    headers = {"Authorization": f"Bearer {token}"}
    async with (
        aiohttp.ClientSession(url, headers=headers) as session,
        session.ws_connect("/api/websocket", max_msg_size=0) as socket,
    ):
        await socket.receive_json()
        await socket.send_json({"type": "auth", "access_token": token})
        if (answer := await socket.receive_json())["type"] != "auth_ok":
            raise HarnessError(f"Home Assistant refused the token: {answer}")
        client = Client(session, socket)
        dispatcher = asyncio.create_task(client.dispatch())
        try:
            yield client
        finally:
            dispatcher.cancel()

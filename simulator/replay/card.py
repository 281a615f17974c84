"""A network card that serves the objects in a recording."""

from collections import deque
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple, override

from simulator.snmp import Card
from simulator.snmp.agent import RequestError
from simulator.snmp.codec import Binding, Request, Status
from simulator.snmp.objects import Kind, Oid, Table, oid, parse_walk
from simulator.unit import Reply

from .file import Link
from .timeline import Timeline


class _Response(NamedTuple):
    time: float
    objects: Table
    after: Oid | None
    following: Oid | None
    """For GETNEXT, the names that were asked and answered. Nothing lay between."""


class ReplayCard(Card):
    """Has each object at its latest value so far, for requests in any grouping."""

    def __init__(self, link: Link, position: float, *, playing: bool) -> None:
        super().__init__()
        self.playing = playing
        self.timeline = Timeline(link.transfers, position)
        self._coming = deque(_responses(link))
        self._writable = _accepted_writes(link)
        self._objects: Table = {}
        for response in reversed(self._coming):
            self._objects |= response.objects
        self._catch_up()

    @override
    def advance(self, seconds: float) -> list[Reply]:
        if self.playing:
            self.timeline.advance(seconds)
        self._catch_up()
        return []

    @override
    def _table(self) -> Table:
        return dict(self._objects)

    @override
    def _set(self, request: Request, community: str) -> list[Binding]:
        """Acknowledge what the owner's card did, and change nothing."""
        if any(name not in self._writable for name, _ in request.bindings):
            raise RequestError(request, Status.NO_ACCESS, 1)
        return request.bindings

    def _catch_up(self) -> None:
        while self._coming and self._coming[0].time <= self.timeline.position:
            _, objects, after, following = self._coming.popleft()
            if after is not None:
                # That is how the row of an alarm that has ended goes.
                for name in list(self._objects):
                    if name > after and (following is None or name < following):
                        del self._objects[name]
            self._objects |= objects
            self._built_for = None


def _accepted_writes(link: Link) -> set[Oid]:
    names: set[Oid] = set()
    for (_, _, asked), (_, kind, answer) in pairwise(link.transfers):
        if asked.startswith(b"SET ") and kind == "<":
            with suppress(ValueError):  # an error status has no rows
                names.update(parse_walk(answer.decode(errors="replace").splitlines()))
    return names


def _responses(link: Link) -> list[_Response]:
    responses, verb, asked, asked_at = [], "", "", 0.0
    for time, kind, data in link.transfers:
        text = data.decode(errors="replace")
        if kind == ">":
            verb, asked, *_ = *text.split(), "", ""
            asked_at = time
        elif verb in ("GET", "GETNEXT"):
            # An error status has no rows. After GETNEXT, noSuchName is version 1's end.
            with suppress(ValueError):
                rows = [] if text.startswith("ERROR 2 ") else text.splitlines()
                after = oid(asked) if verb == "GETNEXT" else None
                objects = parse_walk(rows)
                following = min(objects, default=None)
                responses.append(_Response(asked_at, objects, after, following))
    # A text on which a walk ends is replaced, even one that a GET shows as it is.
    fetched = {name for each in responses if not each.after for name in each.objects}
    for _, objects, after, name in responses:
        if after and name in fetched and objects[name].kind is Kind.TEXT:
            del objects[name]
    return responses

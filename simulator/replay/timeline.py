"""What the unit answered to each request, at each time.

A host does not repeat the recorded requests in their order: it may be a later release,
or begin in the middle. So each request gets the answer that it last got before the
present position in the recording.
"""

from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from simulator.unit import Reply

from .file import Transfer

_SAME_REQUEST_SECONDS = 0.05
"""Writes this close together, with no reply between them, are one request."""
_LATEST_REPLY_SECONDS = 3.0
"""What comes this long after a request, or its first reply, was not asked for."""
_LONGEST_PAUSE_SECONDS = 10.0

_XCP_SELECT, _XCP_SYSTEM = b"\xab\x02\xce", 0xFE


class Question(NamedTuple):
    """A request, with what else decides its answer."""

    kind: str
    data: bytes
    context: bytes = b""
    """The XCP module that is selected, or the feature report set just before."""


@dataclass(slots=True)
class Answer:
    """What came of one request."""

    time: float
    replies: list[Reply] = field(default_factory=list)
    timed_out: bool = False


def selected_module(request: bytes) -> bytes | None:
    """Return the context that a request of XCP selects, or None for any other."""
    for select, system in (
        (_XCP_SELECT, bytes([_XCP_SYSTEM])),
        (_XCP_SELECT.hex().upper().encode(), b"%02X" % _XCP_SYSTEM),
    ):
        if request.startswith(select):
            level = request[len(select) :][: len(system)]
            return b"" if level == system else level
    return None


class Timeline:
    """A link's transfers, and a position among them."""

    def __init__(self, transfers: list[Transfer], position: float) -> None:
        self.position = position
        self.unasked: list[Transfer] = []
        self._answers: dict[Question, list[Answer]] = defaultdict(list)
        self._times = [each.time for each in transfers]
        self._sort(_join_writes(transfers))

    @property
    def requests(self) -> dict[bytes, bool]:
        """Each request that was written, and whether it was ever answered."""
        answered: dict[bytes, bool] = defaultdict(bool)
        for question, answers in self._answers.items():
            if question.kind == ">" and question.data:
                answered[question.data] |= any(each.replies for each in answers)
        return answered

    def answer(self, question: Question) -> Answer | None:
        """Return the latest answer so far, or the first if all are still to come."""
        answers = self._answers.get(question) or self._answers.get(
            question._replace(context=b"")
        )
        if not answers:
            return None
        later = bisect_right(answers, self.position, key=lambda each: each.time)
        return answers[max(later - 1, 0)]

    def unasked_between(self, start: float, end: float) -> list[bytes]:
        """Return what the unit sent by itself after one time and up to another."""
        first, last = (
            bisect_right(self.unasked, time, key=lambda each: each.time)
            for time in (start, end)
        )
        return [each.data for each in self.unasked[first:last]]

    def advance(self, seconds: float) -> None:
        """Move on, and over any long gap in the recording."""
        self.position += seconds
        following = bisect_right(self._times, self.position)
        if following < len(self._times):
            earliest = self._times[following] - _LONGEST_PAUSE_SECONDS
            self.position = max(self.position, earliest)

    def _sort(self, transfers: list[Transfer]) -> None:
        module = feature_set = b""
        awaited: Answer | None = None
        latest = 0.0
        for each in transfers:
            time, kind, data = each
            if kind == ">":
                if (selected := selected_module(data)) is not None:
                    module = selected
                awaited, latest = Answer(time), time
                self._answers[Question(kind, data, module)].append(awaited)
            elif kind == "<" and awaited and time - latest < _LATEST_REPLY_SECONDS:
                awaited.replies.append(Reply(data, time - awaited.time))
                if len(awaited.replies) == 1:
                    latest = time
            elif kind == "<":
                self.unasked.append(each)
            elif kind == "set_feature":
                feature_set = data
            elif data:
                replies = [Reply(data[1:])] if data[1:] else []
                question = Question(
                    kind.removesuffix("_timeout"), data[:1], feature_set
                )
                answer = Answer(time, replies, kind.endswith("_timeout"))
                self._answers[question].append(answer)
                feature_set = b""


def _join_writes(transfers: list[Transfer]) -> list[Transfer]:
    joined: list[Transfer] = []
    for each in transfers:
        last = joined[-1] if joined else None
        if (
            last
            and last.kind == each.kind == ">"
            and each.time - last.time < _SAME_REQUEST_SECONDS
        ):
            joined[-1] = each._replace(data=last.data + each.data)
        else:
            joined.append(each)
    return joined

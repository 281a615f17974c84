"""GET, GETNEXT, GETBULK and SET over a table of objects (RFC 3416)."""

from bisect import bisect_right
from collections.abc import Container

from .codec import VERSION_1, Binding, Operation, Request, Status
from .deviations import Deviation
from .objects import Kind, Object, Oid, Table, Write

_MOST_BULK_BINDINGS = 48
_MISSING = (Kind.NO_SUCH_OBJECT, Kind.NO_SUCH_INSTANCE, Kind.END_OF_VIEW)
_IN_VERSION_1 = {
    Status.NO_ACCESS: Status.NO_SUCH_NAME,
    Status.NOT_WRITABLE: Status.NO_SUCH_NAME,
    Status.WRONG_TYPE: Status.BAD_VALUE,
    Status.WRONG_VALUE: Status.BAD_VALUE,
    Status.INCONSISTENT_VALUE: Status.BAD_VALUE,
}


class RequestError(Exception):
    """Fails a whole request because of one binding, counted from 1."""

    def __init__(self, request: Request, status: Status, index: int) -> None:
        old = request.version == VERSION_1
        self.status = _IN_VERSION_1.get(status, status) if old else status
        self.index = index


class Agent:
    """Finds what a request names."""

    def __init__(self, table: Table, deviations: Container[Deviation]) -> None:
        self.table = table
        self._names = sorted(table)
        self._deviations = deviations
        self._invented: set[Oid] = set()

    def read(self, request: Request) -> list[Binding]:
        """Answer any request but a SET."""
        names = [name for name, _ in request.bindings]
        if request.operation is Operation.GET_BULK:
            return self._bulk(names, request.non_repeaters, request.repetitions)
        find = self._get if request.operation is Operation.GET else self._next
        bindings = list(map(find, names))
        for index, (_, found) in enumerate(bindings, 1):
            if request.version == VERSION_1 and found.kind in _MISSING:
                raise RequestError(request, Status.NO_SUCH_NAME, index)
        return bindings

    def check(self, request: Request) -> list[Write]:
        """Return what each binding of a SET does. If one is refused, all are."""
        writes = []
        for index, (name, given) in enumerate(request.bindings, 1):
            target = self.table.get(name)
            if not (target and target.write):
                raise RequestError(request, Status.NOT_WRITABLE, index)
            if given.kind is not target.kind:
                raise RequestError(request, Status.WRONG_TYPE, index)
            if given.read() not in target.write.accepts:
                raise RequestError(request, Status.WRONG_VALUE, index)
            if not target.write.possible():
                raise RequestError(request, Status.INCONSISTENT_VALUE, index)
            writes.append(target.write)
        return writes

    def _get(self, name: Oid) -> Binding:
        if name in self.table:
            return name, self.table[name]
        sibling = self._following(name[:-1])
        has_object = sibling is not None and sibling[:-1] == name[:-1]
        return name, Object(
            Kind.NO_SUCH_INSTANCE if has_object else Kind.NO_SUCH_OBJECT
        )

    def _following(self, name: Oid) -> Oid | None:
        at = bisect_right(self._names, name)
        return self._names[at] if at < len(self._names) else None

    def _next(self, name: Oid) -> Binding:
        if Deviation.WALK_STANDS_STILL in self._deviations and name in self.table:
            return self._get(name)
        following = self._following(name)
        descends = following is not None and following[: len(name)] == name
        if Deviation.ENDLESS_WALK in self._deviations and not descends:
            is_row = name in self.table or name in self._invented
            row = (*name[:-1], name[-1] + 1) if is_row else (*name, 1)
            self._invented.add(row)
            return row, self.table.get(row, Object(Kind.INTEGER, 0))
        if following is None:
            return name, Object(Kind.END_OF_VIEW)
        return self._get(following)

    def _bulk(self, names: list[Oid], singles: int, repetitions: int) -> list[Binding]:
        if Deviation.BROKEN_BULK in self._deviations:
            return list(map(self._get, names))
        bindings = list(map(self._next, names[:singles]))
        names = names[singles:]
        for _ in range(min(repetitions, _MOST_BULK_BINDINGS)):
            row = list(map(self._next, names))
            bindings += row
            names = [name for name, _ in row]
            if all(found.kind is Kind.END_OF_VIEW for _, found in row):
                break
        return bindings[:_MOST_BULK_BINDINGS]

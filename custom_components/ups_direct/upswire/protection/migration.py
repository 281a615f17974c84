"""Turn what version 1.1.0 stored, which is format 1, into the fields of format 2."""

from typing import Any

_STATES = {"actions": "preparing", "followers": "notifying", "arming": "notifying"}


def from_format_1(content: Any) -> dict[str, Any]:
    """Convert the content of a file whose checksum is right."""
    old, moment = content["state"], content["moment"]

    def time(value: float | None) -> float | None:
        # Format 1 had a clock of its own, which read `time` at `moment`.
        return None if value is None else value - old["time"] + moment["monotonic"]

    shutdown = old["shutdown"]
    if shutdown and shutdown["phase"] == "failed":
        shutdown = None
    ends = max(old["own_until"] or 0, old["own_latest"]) or None
    armed = "failed"
    if shutdown and shutdown["cut_at"] is not None:
        ends = shutdown["cut_at"]
        armed = "done" if shutdown["confirmed"] else "unconfirmed"
    discharge = old["discharge"] or {"since": old["changed"]}
    outage = {"since": time(discharge["since"])} if old["on_battery"] else None
    return {
        "moment": moment,
        "closed_in_order": True,  # It did not say, and no power loss is made up.
        "memory": content["memory"],
        "sequence": _sequence(shutdown, time),
        "unit": {
            # What it learned of battery life is dropped: a falling load spoilt that.
            "battery": {
                "time": moment["monotonic"],
                "outage": outage,
                "mains_since": time(old["changed"]),
                "lost_since": time(old["lost_since"]),
                "spent": old["spent"],
                "charge": old["charge"],
                "failing_since": time(old["failing_since"]),
                "due": old["due"],
                "last_due": moment["monotonic"] if old["due"] else None,
                "empty_at": time(old["empty_at"]),
            },
            "cutoff": {"ends": time(ends), "armed": armed, "sending": old["busy"]},
            "arming": old["arming"],
            "told": shutdown and shutdown["followers"],
            "stranded": old["stranded"],
            "failure": old["failure"],
        },
    }


def _sequence(shutdown: Any, time: Any) -> dict[str, Any]:
    if shutdown is None:
        return {"state": "watching"}
    if shutdown["phase"] != "stopping":
        state = _STATES[shutdown["phase"]]
    elif shutdown["told"] is None:
        state = "awaiting_cycle"
    else:
        state = "host_stopping" if shutdown["closed"] else "host_told"
    return {
        "state": "notifying"
        if state == "preparing" and shutdown["announced"]
        else state,
        "reason": shutdown["reason"],
        "since": time(shutdown["since"]),
        "first_told": time(shutdown["told"]),
    }

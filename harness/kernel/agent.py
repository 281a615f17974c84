"""Runs inside the guest, and starts the commands that come over a virtual port.

Each message is a line of JSON. A request has an `id`, and `arguments` to start a
command or none to end it. Answers have the `id`, and `output` or at last `status`.
"""

import gc
import json
import os
from pathlib import Path
import selectors
import signal
import sys
import traceback
from typing import Any, NoReturn


def _run(arguments: list[str]) -> int:
    """Run in a forked copy of the agent, as Python takes seconds to start here."""
    match arguments:
        case ["upswire", *rest]:
            return int(sys.modules["upswire.cli"].main(rest))
        case ["python", "-c", source, *rest]:
            sys.argv = ["-c", *rest]
            exec(source, {"__name__": "__main__"})
        case _:
            os.execvp(arguments[0], arguments)
    return 0


def _become(arguments: list[str], output: int) -> NoReturn:
    status = 1
    try:
        os.dup2(output, 1)
        os.dup2(output, 2)
        os.closerange(3, 256)
        status = _run(arguments)
    except Exception:  # noqa: BLE001
        traceback.print_exc()
    finally:
        sys.stdout.flush()
        os._exit(status)


class _Agent:
    def __init__(self, port: int) -> None:
        self._port = port
        self._received = b""
        self._processes: dict[int, int] = {}
        self._selector = selectors.PollSelector()
        self._selector.register(port, selectors.EVENT_READ)

    def serve(self) -> NoReturn:
        self._tell(ready=True)
        while True:
            for key, _ in self._selector.select():
                data = os.read(key.fd, 16384)
                if key.fd == self._port:
                    *lines, self._received = (self._received + data).split(b"\n")
                    for line in lines:
                        self._on_request(json.loads(line))
                else:
                    self._on_output(key, data)

    def _tell(self, **message: object) -> None:
        data = json.dumps(message).encode() + b"\n"
        while data:
            data = data[os.write(self._port, data) :]

    def _on_request(self, request: dict[str, Any]) -> None:
        id_, arguments = request["id"], request.get("arguments")
        if arguments is None:
            if id_ in self._processes:
                os.kill(self._processes[id_], signal.SIGINT)
            return
        if arguments[0] in ("upswire", "python") and "upswire" in " ".join(arguments):
            __import__("upswire.cli")
        # Or each copy would touch, and so have to copy, all of the agent's memory.
        gc.freeze()
        ours, theirs = os.pipe()
        self._processes[id_] = os.fork() or _become(arguments, theirs)
        os.close(theirs)
        self._selector.register(ours, selectors.EVENT_READ, id_)

    def _on_output(self, key: selectors.SelectorKey, data: bytes) -> None:
        if data:
            self._tell(id=key.data, output=data.decode("latin-1"))
            return
        self._selector.unregister(key.fd)
        os.close(key.fd)
        _, status = os.waitpid(self._processes.pop(key.data), 0)
        self._tell(id=key.data, status=os.waitstatus_to_exitcode(status))


if __name__ == "__main__":
    _Agent(os.open(next(Path("/dev").glob("vport*")), os.O_RDWR)).serve()

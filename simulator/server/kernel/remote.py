"""Serves the kernel's nodes to other processes, through the harness's preload.c."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager, suppress
import errno
import socket
import struct

from .nodes import File, Kernel, argument_size, fail

# Each call is a connection. It sends the inode of the host's socket and an ioctl's
# number, then its buffers. The number 0 opens a path, and that connection is the file.
# The number 1 writes.
_CALL = struct.Struct("QQ")
# The answer is the result or the negated errno, then the buffers as they now are.
_RESULT = struct.Struct("q")
_WRITE = 1
_MAX_CALL_BYTES = 1 << 17


class _Remote:
    def __init__(self, kernel: Kernel) -> None:
        self._kernel = kernel
        self._loop = asyncio.get_running_loop()
        self._files: dict[int, File] = {}

    async def accept(self, listening: socket.socket) -> None:
        async with asyncio.TaskGroup() as calls:
            while True:
                peer, _ = await self._loop.sock_accept(listening)
                calls.create_task(self._serve(peer))

    async def _serve(self, peer: socket.socket) -> None:
        with suppress(ConnectionError), ExitStack() as closing:
            closing.enter_context(peer)
            if not (call := await self._loop.sock_recv(peer, _MAX_CALL_BYTES)):
                return
            (inode, request), body = _CALL.unpack_from(call), call[_CALL.size :]
            try:
                if request:
                    peer.send(await self._ioctl(inode, request, body))
                    return
                node = self._kernel.find(body.decode())
            except OSError as error:
                peer.send(_RESULT.pack(-(error.errno or errno.EIO)))
                return
            peer.send(_RESULT.pack(0))
            self._files[inode] = node.open(peer)
            closing.pop_all()

    async def _ioctl(self, inode: int, request: int, body: bytes) -> bytes:
        if inode not in self._files:
            raise fail(errno.EBADF)
        if request == _WRITE:
            return _RESULT.pack(await self._files[inode].write(body))
        size = argument_size(request)
        argument, data = bytearray(body[:size]), bytearray(body[size:])
        result = await self._files[inode].ioctl(request, argument, data)
        return _RESULT.pack(result) + argument + data


@asynccontextmanager
async def serve_kernel(kernel: Kernel) -> AsyncIterator[None]:
    """Answer calls on the socket `kernel` in the kernel's folder."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as listening:
        listening.bind(str(kernel.root / "kernel"))
        listening.setblocking(False)
        listening.listen()
        task = asyncio.create_task(_Remote(kernel).accept(listening))
        try:
            yield
        finally:
            task.cancel()
            with suppress(asyncio.CancelledError):
                await task

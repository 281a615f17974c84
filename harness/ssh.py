"""A real sshd on loopback, which needs no account or folder on this machine."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from .process import HOST, free_port, is_listening, run
from .tools import provide

USER = "owner"

_ID = "4242"


@dataclass(frozen=True)
class Sshd:
    """A server whose host key and `authorized_keys` are in `folder`."""

    folder: Path
    port: int

    @property
    def client(self) -> str:
        """The start of a command line that connects to its port."""
        return f"{provide('ssh')}/bin/ssh -F none -p {self.port}"


@asynccontextmanager
async def run_sshd(folder: Path) -> AsyncIterator[Sshd]:
    """Serve `USER`, whose commands run as whoever calls this."""
    prefix, port = provide("ssh"), free_port()
    key = folder / "ssh_host_ed25519_key"
    keygen = [prefix / "bin/ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", key]
    async with run("ssh-keygen", list(map(str, keygen)), folder) as program:
        await program.process.wait()
    (folder / "passwd").write_text(f"{USER}:x:{_ID}:{_ID}::{folder}:/bin/sh\n")
    (folder / "group").write_text(f"{USER}:x:{_ID}:\n")
    settings = {
        "ListenAddress": f"{HOST}:{port}",
        "HostKey": key,
        "AuthorizedKeysFile": folder / "authorized_keys",
        "AuthenticationMethods": "publickey",
        "StrictModes": "no",
        "PidFile": "none",
        "SshdSessionPath": prefix / "lib/openssh/sshd-session",
        "SshdAuthPath": prefix / "lib/openssh/sshd-auth",
    }
    command = [f"{prefix}/sbin/sshd", "-D", "-e", "-f", "/dev/null"]
    command += [f"-o{name}={value}" for name, value in settings.items()]
    # As root it would want a user and a folder of its own, so it is told that it is
    # an ordinary user.
    wrappers = (next(prefix.glob(f"lib/*/lib{w}_wrapper.so")) for w in ("nss", "uid"))
    ids = (f"{kind}{what}ID" for kind in "RES" for what in "UG")
    environment = {
        "LD_PRELOAD": " ".join(map(str, wrappers)),
        "NSS_WRAPPER_PASSWD": str(folder / "passwd"),
        "NSS_WRAPPER_GROUP": str(folder / "group"),
        "UID_WRAPPER": "1",
        **{f"UID_WRAPPER_INITIAL_{each}": _ID for each in ids},
    }
    # `env` sets them for sshd alone: the libraries do not suit this machine's shell.
    assigned = [f"{name}={value}" for name, value in environment.items()]
    async with run("sshd", ["env", *assigned, *command], folder) as program:
        await program.wait_until(partial(is_listening, port), 30)
        yield Sshd(folder, port)

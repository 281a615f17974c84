"""Version 3, through an engine of pysnmp that is given no socket and no timer.

Each card has an engine of its own: on a shared one, two cards with the same user name
and different keys get in each other's way.
"""

from importlib import import_module
from typing import Any
import warnings

from pysnmp.entity import config
from pysnmp.entity.engine import SnmpEngine
from pysnmp.proto import errind

from ....errors import CredentialsError
from ..codec import Reply, Request
from ..errors import (
    AccessDeniedError,
    UnknownUserError,
    WrongAuthKeyError,
    WrongPrivacyKeyError,
)
from ..options import User
from .messages import from_pdu, to_pdu

# pysnmp's AES calls cryptography by an old name, which no owner can do anything about.
warnings.filterwarnings("ignore", "CFB has been moved", module=r"pysnmp\.")

_AUTHENTICATION = {
    "md5": config.USM_AUTH_HMAC96_MD5,
    "sha": config.USM_AUTH_HMAC96_SHA,
    "sha224": config.USM_AUTH_HMAC128_SHA224,
    "sha256": config.USM_AUTH_HMAC192_SHA256,
    "sha384": config.USM_AUTH_HMAC256_SHA384,
    "sha512": config.USM_AUTH_HMAC384_SHA512,
}
_PRIVACY = {
    "des": config.USM_PRIV_CBC56_DES,
    "aes": config.USM_PRIV_CFB128_AES,
    # Nothing standard says how to lengthen a key. This is net-snmp's way.
    "aes192": config.USM_PRIV_CFB192_AES_BLUMENTHAL,
    "aes256": config.USM_PRIV_CFB256_AES_BLUMENTHAL,
}
_REFUSALS: list[tuple[Any, type[CredentialsError]]] = [
    (errind.unknownUserName, UnknownUserError),
    (errind.wrongDigest, WrongAuthKeyError),
    (errind.decryptionError, WrongPrivacyKeyError),
    (errind.unsupportedSecurityLevel, AccessDeniedError),
]
_GREETINGS = (errind.unknownEngineID, errind.notInTimeWindow)
"""Reports that tell the card's engine id or its clock. The request was not acted on."""

_VERSION_3 = _USER_BASED_SECURITY = 3
_PDU_VERSION_2 = 1
_PEER = (config.SNMP_UDP_DOMAIN, ("card", 0))
"""The engine's name for the card. The real address is the socket's alone."""

_LAZY_MODULES = (
    "__SNMPv2-MIB",
    "__SNMP-MPD-MIB",
    "__SNMP-USER-BASED-SM-MIB",
    "__PYSNMP-USM-MIB",
)
"""The files that the engine would otherwise read on the event loop, at a message."""

_TICKS_TO_EXPIRE_ALL = 601
_FORGET_AFTER_REQUESTS = 1000
"""The engine notes every message until its timer has run, so that cannot wait long."""


class _Outbox:
    """Takes the place of the engine's transport, and keeps what it would send."""

    datagram = b""

    def send_message(self, datagram: bytes, *_: object) -> None:
        self.datagram = bytes(datagram)

    def get_timer_ticks(self) -> int:
        return 0

    def get_timer_resolution(self) -> float:
        return 1.0


class UserFraming:
    """Signs and encrypts requests as one user."""

    def __init__(self, user: User, device: str) -> None:
        if user.priv_key:
            # pysnmp would load it, or miss it, only at the first request.
            import_module("cryptography.hazmat.backends.openssl.backend")
        self._device = device
        self._name = user.name.encode()
        self._security_level = 1 + bool(user.auth_key) + bool(user.priv_key)
        self._encrypts = bool(user.priv_key)
        self._engine = SnmpEngine()
        self._engine.transport_dispatcher = self._outbox = _Outbox()
        keys: dict[str, object] = {}
        if user.auth_key:
            keys["authProtocol"] = _AUTHENTICATION[user.auth_protocol]
            keys["authKey"] = user.auth_key.encode()
        if user.priv_key:
            keys["privProtocol"] = _PRIVACY[user.priv_protocol]
            keys["privKey"] = user.priv_key.encode()
        config.add_v3_user(self._engine, self._name, **keys)
        self._arrived: tuple[Request, Any, Any] | None = None
        self._requests = 0
        self._greeted = self._answered = False
        self._engine.get_mib_builder().load_modules(*_LAZY_MODULES)

    @property
    def only_greeted(self) -> bool:
        """Whether the card has answered in the clear, and to nothing encrypted."""
        return self._encrypts and self._greeted and not self._answered

    def encode(self, request: Request) -> bytes:
        """Return the datagram to send, which at first only asks for the engine id."""
        if self._requests >= _FORGET_AFTER_REQUESTS:
            self.forget()
        self._requests += 1
        self._engine.message_dispatcher.send_pdu(
            self._engine,
            *_PEER,
            messageProcessingModel=_VERSION_3,
            securityModel=_USER_BASED_SECURITY,
            securityName=self._name,
            securityLevel=self._security_level,
            contextEngineId=None,
            contextName=b"",
            pduVersion=_PDU_VERSION_2,
            PDU=to_pdu(request),
            expectResponse=True,
            cbFun=self._take,
            cbCtx=request,
        )
        return self._outbox.datagram

    def _take(self, *arguments: Any) -> None:
        *_, pdu, report, _handle, request = arguments
        self._arrived = request, pdu, report

    def decode(self, datagram: bytes, request: Request) -> Reply | bytes | None:
        """Return the reply, a datagram to send first, or None if it is no answer."""
        self._arrived = None
        try:
            dispatcher = self._engine.message_dispatcher
            dispatcher.receive_message(self._engine, *_PEER, datagram)
            if self._arrived is None or self._arrived[0] is not request:
                return None
            _, pdu, report = self._arrived
            if not report:
                self._answered = True
                return from_pdu(pdu, request)
            cause = report["errorIndication"]
            if cause in _GREETINGS:
                self._greeted = True
                return self.encode(request)
        except Exception:  # noqa: BLE001
            return None  # on junk, pysnmp raises many errors beside its own
        for known, error in _REFUSALS:
            if cause == known:
                raise error(device=self._device)
        return None

    def forget(self) -> None:
        """Run the engine's timer until the card's engine id and clock have expired."""
        engine = self._engine
        parts = [
            engine.message_dispatcher,
            engine.message_processing_subsystems[_VERSION_3],
            engine.security_models[_USER_BASED_SECURITY],
        ]
        for _ in range(_TICKS_TO_EXPIRE_ALL):
            for part in parts:
                part.receive_timer_tick(engine, 0)
        self._requests = 0
        self._greeted = self._answered = False

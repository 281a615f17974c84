"""The self-test and the runtime calibration, which report in the same way."""

from enum import IntFlag


class Result(IntFlag):
    """The bits of registers 23 and 24."""

    IN_PROGRESS = 1 << 1
    PASSED = 1 << 2
    FAILED = 1 << 3
    REFUSED = 1 << 4
    ABORTED = 1 << 5
    PROTOCOL = 1 << 6
    LOCAL_UI = 1 << 7
    INTERNAL = 1 << 8
    INVALID_STATE = 1 << 9
    INTERNAL_FAULT = 1 << 10
    STATE_OF_CHARGE = 1 << 11
    LOAD_CHANGE = 1 << 12
    INPUT_NOT_ACCEPTABLE = 1 << 13
    LOAD_TOO_LOW = 1 << 14


_SOURCES = Result.PROTOCOL | Result.LOCAL_UI | Result.INTERNAL


class BatteryTest:
    """One kind of test, which runs the load from the battery."""

    def __init__(self, status: Result, min_charge: float, min_load: float) -> None:
        self.status = status
        self.outcome = Result.PASSED
        """How a run ends. Set `Result.FAILED`, with any reason bits, to fail it."""
        self.min_charge = min_charge
        """The test is refused below this charge. APC publishes no figure."""
        self.min_load = min_load
        """Likewise for the load."""
        self.left: float | None = None
        """Seconds until the running test ends."""

    @property
    def running(self) -> bool:
        """Whether the test is in progress."""
        return self.left is not None

    def start(self, source: Result, seconds: float) -> None:
        """Begin a run."""
        self.status, self.left = Result.IN_PROGRESS | source, seconds

    def end(self, result: Result) -> None:
        """Report a result, keeping the last source unless the result names one."""
        source = 0 if result & _SOURCES else self.status & _SOURCES
        self.status, self.left = result | source, None

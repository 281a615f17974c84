"""What one unit has, as it says itself. Nothing here depends on a model's name."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ....model.snapshot import Identity
from ..codec.battery import Battery
from ..codec.identity import Configuration, Identification, Limits

OLD_FIRST_OUTLET = 11


@dataclass(frozen=True, slots=True)
class Profile:
    """The answers that do not change while a unit runs."""

    identification: Identification
    configuration: Configuration
    codes: frozenset[int] = frozenset()
    """The commands that it lists; for an old unit, those that it is likely to have."""
    limits: Limits = field(default_factory=Limits)
    topology: int | None = None
    battery: Battery | None = None
    outlets: Mapping[int, int] = field(default_factory=dict)
    """Each outlet's address in the outlet block, by its number from 1."""
    writable: frozenset[int] = frozenset()
    tests: frozenset[int] = frozenset()
    strategies: frozenset[int] = frozenset()
    settled: bool = True
    """False if an answer was put off or lost. The next connection asks again."""

    @property
    def identity(self) -> Identity:
        """Who the unit says it is."""
        configuration, model = self.configuration, self.identification.description
        # Several small models share one description, and differ only in this number.
        if model and configuration.model_number and not any(map(str.isdigit, model)):
            model = f"{model} {configuration.model_number}"
        return Identity(
            manufacturer=None if configuration.other_brand else "Eaton",
            model=model,
            serial_number=configuration.serial_number,
            firmware=self.identification.firmware,
        )

    @property
    def predates_xcp(self) -> bool:
        """Whether it speaks BCM, whose revisions are letters up to AE."""
        revision = self.limits.revision or ""
        return not self.identification.command_list_size or revision in ("AD", "AE")

    @property
    def addresses_outlets(self) -> bool:
        """Whether load commands take an outlet. An older unit might cut them all."""
        return not self.predates_xcp and self.outlets.get(1) != OLD_FIRST_OUTLET

    def is_of(self, other: "Profile") -> bool:
        """Whether the other profile is of the same unit with the same firmware."""
        return (self.identification, self.identity) == (
            other.identification,
            other.identity,
        )

"""The harms that protection is known not to prevent.

Each rule looks at the scenario alone, never at what protection did. How many harms
each one covers is pinned in the tests. Change a rule or a count only in a commit that
changes nothing else.
"""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from custom_components.ups_direct.upswire.model.arming import Recall

from .machines import DOCKER_KILL_SECONDS, Harm
from .scenario import Fault, Scenario, Step
from .ups import LOW_FRACTION, SERVER_SECONDS

_BEFORE_CLOSED = (
    Step.ON_BATTERY,
    Step.DUE,
    Step.NAS_TOLD,
    Step.HOST_TOLD,
    Step.PROGRAM_STOPPING,
    Step.PROGRAM_CLOSED,
)
_HOLD_SECONDS = 9 * 60
_LINK_FAULTS = (Fault.LINK_LOST_BRIEFLY, Fault.LINK_LOST_A_MINUTE, Fault.LINK_DEAD)
_ORDER_FAULTS = (Fault.ORDER_LOST, Fault.ANSWER_LOST)
_PROGRAM_ENDS = (Fault.RESTART, Fault.CONTAINER_RESTART, Fault.CRASH)


@dataclass(frozen=True, slots=True)
class Rule:
    """Harms that may happen in some scenarios."""

    name: str
    harms: set[Harm]
    applies: Callable[[Scenario], bool]


def _is_armed_late(s: Scenario) -> bool:
    if _cuts_when_low(s):  # Only if the battery is, or has seemed to be, nearly low.
        return s.home.stopping > _HOLD_SECONDS or s.has(Fault.FALSE_LOW)
    return s.kind.arming is not None and s.kind.arming.recall is not Recall.CANCEL


def _cuts_when_low(s: Scenario) -> bool:
    return s.kind.arming is not None and s.kind.arming.cuts_when_low


def _has_fixed_delay(s: Scenario) -> bool:
    return s.kind.arming is not None and s.kind.arming.recall is Recall.NONE


def _battery_too_short(s: Scenario) -> bool:
    warned_only_when_low = s.kind.has_server and not s.kind.has_runtime
    return warned_only_when_low and s.home.battery * LOW_FRACTION < s.home.stopping


def _order_lost_unseen(s: Scenario) -> bool:
    unshown = s.kind.arming is not None and not s.kind.arming.shown
    return unshown and s.has(Fault.ORDER_LOST)


def _killed_before_arming(s: Scenario) -> bool:
    too_slow = not s.home.has_platform and s.home.closing > DOCKER_KILL_SECONDS
    # Only a unit that cuts when low has to wait for longer than Docker does.
    killed = s.has(Fault.CRASH, at=_BEFORE_CLOSED) or (too_slow and _cuts_when_low(s))
    return killed and _is_armed_late(s)


def _delay_too_short(s: Scenario) -> bool:
    arming = s.kind.arming
    return arming is not None and arming.longest < s.home.halting


def _mains_is_back_early(s: Scenario) -> bool:
    return s.mains_returns is not Step.EMPTY


def _nothing_can_arm(s: Scenario) -> bool:
    return not (s.kind.arming or s.kind.has_server) and _mains_is_back_early(s)


def _stops_before_server(s: Scenario) -> bool:
    return s.kind.has_server and _mains_is_back_early(s)


def _supplies_cut_apart(s: Scenario) -> bool:
    one_is_empty = s.mains_returns in (Step.HALTED, Step.OUTPUT_OFF)
    one_is_missed = s.has(*_LINK_FAULTS, *_ORDER_FAULTS, *_PROGRAM_ENDS)
    apart = one_is_empty or _cuts_when_low(s) or one_is_missed
    return s.home.redundant and _mains_is_back_early(s) and apart


def _action_never_works(s: Scenario) -> bool:
    return s.has(Fault.ACTION_NEVER_WORKS)


def _link_dead(s: Scenario) -> bool:
    return s.has(Fault.LINK_DEAD)


_LEFT_OFF, _RAN_OUT = {Harm.LEFT_OFF}, {Harm.BATTERY_RAN_OUT}

EXCEPTIONS = (
    Rule("the battery is too short", _RAN_OUT, _battery_too_short),
    Rule("the host's action never works", _RAN_OUT, _action_never_works),
    Rule("the unit cannot be armed", _LEFT_OFF, _nothing_can_arm),
    Rule("our limit comes before the server's", _LEFT_OFF, _stops_before_server),
    Rule("the link is dead for good", _LEFT_OFF, _link_dead),
    Rule("an order is lost unseen", _LEFT_OFF, _order_lost_unseen),
    Rule("the program is killed first", _LEFT_OFF, _killed_before_arming),
    Rule("a fixed delay is too short", {Harm.CUT_WHILE_HALTING}, _delay_too_short),
    Rule("two supplies are cut apart", _LEFT_OFF, _supplies_cut_apart),
)
"""Those that the manual lists."""


def _link_dead_on_mains(s: Scenario) -> bool:
    return s.has(Fault.LINK_DEAD, at=(Step.BEFORE,))


def _link_down_while_closing(s: Scenario) -> bool:
    little_time = _is_armed_late(s) or not s.home.has_platform
    return little_time and s.has(*_LINK_FAULTS, at=_BEFORE_CLOSED)


def _stop_taken_for_restart(s: Scenario) -> bool:
    return _is_armed_late(s) and s.has(Fault.RESTART, at=_BEFORE_CLOSED)


def _restart_taken_for_stop(s: Scenario) -> bool:
    return _has_fixed_delay(s) and s.has(Fault.CONTAINER_RESTART, at=_BEFORE_CLOSED)


def _hold_cannot_be_renewed(s: Scenario) -> bool:
    return s.home.stopping > _HOLD_SECONDS and _link_dead(s)


def _nas_loses_server(s: Scenario) -> bool:
    return s.home.has_nas and s.has(*_PROGRAM_ENDS, at=(Step.ON_BATTERY, Step.DUE))


def _nas_told_but_host_runs(s: Scenario) -> bool:
    return s.home.has_nas and _action_never_works(s)


def _cycle_unseen(s: Scenario) -> bool:
    return not s.home.powers_host and s.has(*_LINK_FAULTS)


def _server_cuts_first(s: Scenario) -> bool:
    told_late = s.has(Fault.ACTION_FAILS_ONCE, Fault.ACTION_NEVER_WORKS)
    return s.kind.has_server and (s.home.stopping > SERVER_SECONDS or told_late)


def _server_false_low(s: Scenario) -> bool:
    return s.kind.has_server and s.has(Fault.FALSE_LOW)


_NEEDLESS = {Harm.NEEDLESS_STOP}
_CUT = {Harm.CUT_WHILE_RUNNING, Harm.CUT_WHILE_HALTING}

OPEN_BREAKS = (
    Rule("the link dies before the outage", _RAN_OUT | _CUT, _link_dead_on_mains),
    Rule("the link is down as the program closes", _LEFT_OFF, _link_down_while_closing),
    Rule("the link dies under a very slow host", _CUT, _hold_cannot_be_renewed),
    Rule("the host's stop is taken for a restart", _LEFT_OFF, _stop_taken_for_restart),
    Rule("a restart is taken for the host's stop", _CUT, _restart_taken_for_stop),
    Rule("the NAS loses its server", _NEEDLESS | _LEFT_OFF, _nas_loses_server),
    Rule("the NAS stops and the host does not", _LEFT_OFF, _nas_told_but_host_runs),
    Rule("the cycle goes unseen", _NEEDLESS, _cycle_unseen),
    Rule("a server cuts before the host is done", _CUT, _server_cuts_first),
    Rule("a server passes on a false low flag", _NEEDLESS, _server_false_low),
)
"""Broken promises that no exception covers."""


def explain(scenario: Scenario, harm: Harm) -> Rule | None:
    """Return the first rule that allows a harm in a scenario."""
    rules = (*EXCEPTIONS, *OPEN_BREAKS)
    return next((r for r in rules if harm in r.harms and r.applies(scenario)), None)


def judge(
    results: Iterable[tuple[Scenario, frozenset[Harm]]],
) -> tuple[Counter[str], list[str]]:
    """Return how many harms each rule has covered, and those that none does."""
    counts, unexplained = Counter[str](), []
    for scenario, harms in results:
        for harm in harms:
            if rule := explain(scenario, harm):
                counts[rule.name] += 1
            else:
                unexplained.append(f"{scenario} {harm.name}")
    return counts, unexplained

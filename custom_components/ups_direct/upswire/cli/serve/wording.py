"""What protection has to say, for an owner who has flags and no form."""

from pathlib import Path

from ...model.arming import Arming, Recall
from ...protection import (
    Cancelled,
    Cause,
    Method,
    News,
    Outcome,
    Plan,
    PowerLoss,
    Problem,
    Reason,
    Settings,
    Started,
)

REASONS = {
    Reason.POWER_FAILING: "the UPS says that its output is about to go",
    Reason.RUNTIME: "the runtime is under its limit",
    Reason.CHARGE: "the charge is under its limit",
    Reason.TIME: "the time on battery is over its limit",
    Reason.FORECAST: "the battery will soon be low",
    Reason.LINK_LOST: "the link was lost on battery",
}
CAUSES = {
    Cause.POWER_RESTORED: "mains is back",
    Cause.PROTECT_OFF: "protection is off",
    Cause.INTERRUPTED: "it was interrupted for too long",
    Cause.NOT_ARMED: "the UPS could not be armed",
    Cause.HOST_ACTION_FAILED: "the shutdown command failed",
    Cause.HOST_STILL_RUNNING: "the host still runs",
}
PROBLEMS = {
    Problem.NO_HOST_ACTION: "Nothing can stop the host. Check --shutdown-command.",
    Problem.NO_LINK: "The UPS does not answer. Check its cable.",
    Problem.POSTPONING: (
        "This UPS cannot cancel its countdown, so it is put off again and again. Stop "
        "the machines on it, and turn it off and on."
    ),
    Problem.HOST_NOT_STOPPED: (
        "The host was told to stop, and did not. Check --shutdown-command."
    ),
    Problem.MISSING_ACTION: "A step cannot run. Check --protect-before.",
    Problem.CANNOT_ARM: (
        "This UPS cannot be made to cycle its output, so machines that stop may stay "
        "off. Give them another way to start."
    ),
    Problem.BATTERY_WEAK: (
        "The battery does not last for the plan. Replace it, lower the load, or "
        "shorten --protect-after and --protect-delay. After a new battery, delete the "
        "file {state}."
    ),
    Problem.UNIT_NOTICE: "{notices}",
    Problem.SEVERAL_UNITS: "Another UPS claims to feed this host too.",
    Problem.EVERY_CUT_STOPS: (
        "A full battery lasts no longer than --protect-runtime, so every cut would "
        "stop the host. Lower it, or replace the battery."
    ),
    Problem.CANNOT_STORE: (
        "The state cannot be written ({store_error}), so a restart in an outage would "
        "forget it. Free some space on the disk, or choose another file with --state."
    ),
    Problem.DELAY_LIMITED: (
        "This UPS cuts its output sooner than --protect-delay. See that the host "
        "stops within the delay of the UPS."
    ),
    Problem.DELAY_TOO_SHORT: "Hardly a host stops so fast. Raise --protect-delay.",
    Problem.RUNTIME_TOO_SHORT: (
        "The shutdown takes longer than the runtime left for it. Raise "
        "--protect-runtime."
    ),
    Problem.ARMING_UNSEEN: (
        "This UPS cannot show that it is armed. Try a shutdown once, to see that its "
        "output goes and returns."
    ),
    Problem.FOLLOWERS_OFF: (
        "These machines were told to stop, and their power was not cycled. Start "
        "them by hand: {addresses}."
    ),
}
_RESCUES = {
    Recall.CANCEL: "send cancel_shutdown",
    Recall.POSTPONE: "stop it, or put the cut off by starting upswire serve again",
    Recall.NONE: "stop it now, as this UPS cannot take that back",
}
_ARMED = {
    Outcome.DONE: "The UPS was armed.",
    Outcome.UNCONFIRMED: "The UPS was told to cycle its output, and could not show it.",
    Outcome.FAILED: "The UPS was not armed.",
}


_ARMED_WHEN = {
    Method.HELD: "The UPS is armed first, with a long countdown that is renewed.",
    Method.POSTPONED: "The UPS is armed as this program ends.",
    Method.ONCE: "The UPS is armed as this program ends.",
    Method.CUTS_AT_ONCE: (
        "The battery would be nearly low, when this UPS cuts its output at once. So it "
        "is armed at the last moment."
    ),
}


def _time(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.0f} min"


def describe_plan(plan: Plan, settings: Settings, *, follows_server: bool) -> str:
    """Return what an outage that began now would bring."""
    guess = ", which is a cautious guess" if plan.guessed else ""
    words = [f"Plan: the battery lasts about {_time(plan.lasts)}{guess}."]
    if plan.reason is None or plan.due_after is None or plan.stop_after is None:
        return f"{words[0]} No shutdown would begin before it is empty."
    words.append(
        f"The shutdown begins after {_time(plan.due_after)}, "
        f"when {REASONS[plan.reason]}."
    )
    if settings.powers_host:
        words.append(f"The host is told to stop after {_time(plan.stop_after)}.")
        if not plan.in_time:
            words.append("That may be too late for this battery.")
    if follows_server:
        words.append(
            "The server may begin it sooner, and only it can cycle the output."
        )
    elif plan.method is not None:
        start = "this program has ended" if settings.powers_host else "the UPS is armed"
        words += [_ARMED_WHEN[plan.method]] * settings.powers_host
        words.append(
            f"The output goes {_time(plan.delay)} after {start}, and returns "
            "with mains."
        )
    return " ".join(words)


def still_armed(seconds: float, arming: Arming | None, state: Path) -> str:
    """Warn of a countdown that outlives the program."""
    rescue = _RESCUES[arming.recall if arming else Recall.NONE]
    return (
        f"The UPS cuts its output in {max(seconds, 0):.0f} s. "
        f"If this host is not stopping, {rescue}. Another start of upswire serve goes "
        f"on with this shutdown, unless you first delete {state}."
    )


def describe(news: News) -> str:
    """Return the news in a line."""
    if isinstance(news, Started):
        return f"Shutdown started: {REASONS[news.reason]}."
    if isinstance(news, Cancelled):
        return f"Shutdown given up: {CAUSES[news.cause]}."
    if isinstance(news, PowerLoss):
        if (seconds := news.on_battery_seconds) is None:
            return "This host went off without a shutdown, and no outage was reported."
        return f"This host lost its power after about {seconds:.0f} s on battery."
    text = f"There was a shutdown: {REASONS[news.reason]}. {_ARMED[news.armed]}"
    if news.earlier_seconds:
        text += f" {_time(news.earlier_seconds)} on battery in earlier outages counted."
    if not news.host_obeyed:
        text += " The host had not begun to stop when it went off."
    if news.followers:
        text += f" Told to stop: {', '.join(news.followers)}."
    return text

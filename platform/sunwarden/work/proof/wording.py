"""Says a proof in plain sentences. They name no money, since technicians read them."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, tzinfo

from sunwarden.utils.names import first_few
from sunwarden.work.proof.results import WHOLE_PLANT, DeviceResult
from sunwarden_kernels.proof.findings import ProofReason, ProofReference, ProofState, Symptom

LABELS = {
    ProofState.WAITING: "Waiting",
    ProofState.PRODUCING_AGAIN: "Producing again",
    ProofState.CONFIRMED: "Confirmed",
    ProofState.PARTLY: "Partly mended",
    ProofState.NOT_MENDED: "Not mended",
    ProofState.MEASURED: "Measured",
    ProofState.UNPROVABLE: "No proof",
}
NOT_MEASURABLE = "Readings can prove nothing here, since no alarm ties the work to lost output."
_REFERENCES = {
    ProofReference.PEERS: "its peers",
    ProofReference.SENSOR: "the irradiance sensor",
    ProofReference.OTHER_DEVICES: "the plant's other devices",
    ProofReference.NEIGHBOURS: "plants nearby",
    ProofReference.WEATHER: "modelled weather",
    ProofReference.CLEAR_SKY: "a clear sky",
}
_REASONS = {
    ProofReason.NO_READINGS: "its readings have not come",
    ProofReason.NIGHT: "it is night",
    ProofReason.LOW_LIGHT: "there is too little sunlight",
    ProofReason.SNOW: "snow may lie on the modules",
    ProofReason.CURTAILED: "its output is curtailed or at its ceiling",
    ProofReason.PARENT_FAULT: "the equipment above it is at fault",
    ProofReason.OTHER_WORK: "it is stopped, or under other work or an exclusion",
    ProofReason.NOT_DONE: "the work is not done",
    ProofReason.MORE_DAYS: "that needs more days of readings",
    ProofReason.NO_REFERENCE: "it has no peers, sensor, neighbours or weather to be held against",
    ProofReason.TOO_SMALL: "the change is too small beside the readings' scatter",
}
_MAX_NAMES = 3


def sentence_of(results: Sequence[DeviceResult], zone: tzinfo) -> str:
    """Say what the readings show of an order's devices."""
    if len(results) <= 1:
        return device_sentence(results[0], zone) if results else NOT_MEASURABLE
    names = defaultdict(list)
    for result in results:
        names[result.state].append(result.name)
    order = [ProofState.NOT_MENDED, ProofState.PARTLY, *ProofState]
    states = sorted(names, key=order.index)
    return " ".join(f"{LABELS[each]}: {first_few(names[each], _MAX_NAMES)}." for each in states)


def device_sentence(result: DeviceResult, zone: tzinfo) -> str:
    name, reason, since = result.name, result.reason, result.producing_since
    if reason is ProofReason.CLEARED_BEFORE:
        return (
            f"{name} had recovered before the visit, so the readings cannot show that the work "
            "mended it. If the work was done earlier, correct its times."
        )
    if reason is ProofReason.STILL_OUT:
        return f"{name} still gives nothing, although there is enough light."
    if result.state is ProofState.UNPROVABLE:
        return f"{name} cannot be judged, since {_why(result)}."
    if result.state.is_verdict:
        return _gain(result) if result.state is ProofState.MEASURED else _verdict(result, zone)
    if not since:
        return f"{name} cannot be judged yet: {_why(result)}."
    doing = {Symptom.OUTAGE: "producing again", Symptom.SILENCE: "reporting again"}
    back = doing.get(result.symptom or Symptom.LOSS, "back at its full output")
    more = "" if reason is ProofReason.NOT_DONE else f" There is no verdict yet: {_why(result)}."
    return f"{name} is {back}, since {_moment(since, zone)}.{more}"


def _verdict(result: DeviceResult, zone: tzinfo) -> str:
    name, has_failed = result.name, result.state is ProofState.NOT_MENDED
    if result.symptom is Symptom.SILENCE:
        if has_failed:
            return f"{name} still sends no readings, although the rest of the plant does."
        return f"{name} is reporting again."
    by = f"going by {_REFERENCES[result.reference]}" if result.reference else ""
    if result.reason is ProofReason.CAME_BACK and result.decided_at:
        return f"{name} was at fault again by {_moment(result.decided_at, zone)}, {by}."
    if result.after is None or result.before is None:
        if has_failed:
            return f"{name} still gives nothing in good light, {by}."
        return f"{name} is producing steadily again. Nothing tells exactly how much it should give."
    level = f"{_percent(result.after)} (± {_percent(result.margin or 0)}) of its healthy output"
    verb = {ProofState.NOT_MENDED: "still gives", ProofState.PARTLY: "gives only"}
    sentence = f"{name} {verb.get(result.state, 'gives')} {level}, {by}"
    if result.needed_days:
        return f"{sentence}, and its fault has stayed away for {result.counted_days} days."
    return f"{sentence}; before the work it gave {_percent(result.before)}."


def _gain(result: DeviceResult) -> str:
    gain, margin = (result.after or 1) - 1, result.margin or 0
    is_peers = result.reference is ProofReference.PEERS
    by = (
        "its uncleaned peers" if is_peers else _REFERENCES[result.reference or ProofReference.PEERS]
    )
    figure = f"{100 * gain:+.1f} % (± {100 * margin:.1f} %)".replace("-", "−")
    doubt = " That is within the readings' scatter." if abs(gain) <= margin else ""
    subject = "the plant" if result.name == WHOLE_PLANT else result.name
    return f"The cleaning changed the output of {subject} by {figure}, going by {by}.{doubt}"


def _why(result: DeviceResult) -> str:
    if result.reason is ProofReason.INTERMITTENT:
        return (
            f"its fault came and went, so it must stay away for {result.needed_days} days of good "
            f"light, and has for {result.counted_days}"
        )
    return _REASONS[result.reason or ProofReason.MORE_DAYS]


def _percent(share: float) -> str:
    return f"{100 * share:.1f} %" if 0 < share < 0.01 else f"{100 * max(share, 0):.0f} %"


def _moment(moment: datetime, zone: tzinfo) -> str:
    local = moment.astimezone(zone)
    return f"{local:%H:%M} on {local.day} {local:%b}"

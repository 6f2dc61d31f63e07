"""Finds which strings hang on which input of an inverter, and which inputs are not in use."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from math import ceil

import numpy as np

from sunwarden.sources.columns import vocabulary
from sunwarden.sources.columns.channel_names import ChannelPattern
from sunwarden.sources.columns.recognition import Recognised
from sunwarden.sources.columns.series import Series
from sunwarden_kernels.glossary import Quantity

_NUMBERED = re.compile(r"(?i)(?:(?P<string>str)|mpp|pv)\D*(?P<number>\d{1,4})")
_MAX_STRINGS_ON_AN_INPUT = 8
# The share of a string's current by which an input's may differ from its strings' sum.
_MISMATCH = 0.4
# An open input leaks up to 0.3 A. Only beside a working one can it be told from one in the dark.
_LEAK_AMPERES, _WORKING_AMPERES, _IDLE_SHARE = 0.5, 1.0, 0.1
_IDLE_SHARE_OF_POWER = 0.02

# The summed current by an input's or a string's number.
Currents = dict[int, float]
# The number of each string's input.
Wiring = dict[int, int]


def strings_under_their_inputs(
    found: dict[str, Recognised], series: Callable[[str], Series]
) -> dict[str, Recognised]:
    """Return the columns of strings anew, for inverters that also log the inputs they share.

    Side by side, the current would count twice, and a string would be compared with a whole input.
    """
    inputs, strings = (defaultdict[str, dict[str, int]](dict) for _ in range(2))
    for name, recognised in found.items():
        owner, *parts = recognised.pattern.path
        if len(parts) == 1 and (part := _NUMBERED.fullmatch(parts[0])):
            (strings if part["string"] else inputs)[owner][name] = int(part["number"])

    def currents(numbers: dict[str, int]) -> Currents:
        return {
            number: float(np.nansum(series(name).values)) * found[name].pattern.factor
            for name, number in numbers.items()
            if found[name].pattern.quantity is Quantity.DC_CURRENT
        }

    changed = {}
    for owner in inputs.keys() & strings.keys():
        wiring = _wiring(
            dict.fromkeys(inputs[owner].values(), np.nan) | currents(inputs[owner]),
            dict.fromkeys(strings[owner].values(), np.nan) | currents(strings[owner]),
        )
        labels = {number: found[name].pattern.path[1] for name, number in inputs[owner].items()}
        for name, number in strings[owner].items():
            old = found[name]
            if number in wiring:
                path = (owner, labels[wiring[number]], old.pattern.path[1])
                changed[name] = replace(old, pattern=replace(old.pattern, path=path))
            else:
                changed[name] = replace(old, doubt="the currents do not show which input it is on")
    return changed


def unused_inputs(patterns: dict[str, ChannelPattern], highest: dict[str, float]) -> list[str]:
    """Return the columns of the strings and inputs that carried nothing while others worked.

    An input that is not fitted may also have no readings, or only negative ones.
    """
    peaks = {
        name: highest[name] * pattern.factor
        for name, pattern in patterns.items()
        if len(pattern.path) > 1
    }
    best = defaultdict[tuple[str, Quantity], float](float)
    for name, peak in peaks.items():
        key = patterns[name].path[0], patterns[name].quantity
        best[key] = np.fmax(best[key], peak)
    idle, working = set[tuple[str, ...]](), set[tuple[str, ...]]()
    for name, peak in peaks.items():
        path, quantity = patterns[name].path, patterns[name].quantity
        most = best[path[0], quantity]
        if quantity is Quantity.DC_CURRENT:
            is_idle = most >= _WORKING_AMPERES and peak <= min(_LEAK_AMPERES, _IDLE_SHARE * most)
        elif quantity is Quantity.DC_POWER:
            is_idle = peak < _IDLE_SHARE_OF_POWER * most
        else:
            continue
        # A combiner is logged because it is there.
        is_input = not re.match(vocabulary.COMBINER, path[-1], re.IGNORECASE)
        (idle if is_input and (is_idle or not peak >= 0) else working).add(path)
    unused = idle - working - {path[:-1] for path in working}
    return [name for name, peak in peaks.items() if patterns[name].path in unused or not peak >= 0]


def _wiring(inputs: Currents, strings: Currents) -> Wiring:
    """The first of the usual wirings in which each input's current is that of its strings."""
    working = [current for current in strings.values() if current > 0]
    leeway = _MISMATCH * float(np.median(working)) if working else np.inf
    for wiring in _usual_wirings(inputs, strings):
        sums = dict.fromkeys(inputs, 0.0)
        for string, number in wiring.items():
            sums[number] += np.nan_to_num(strings[string])
        left_over = any(strings[string] > leeway for string in strings.keys() - wiring.keys())
        if not left_over and not any(abs(inputs[n] - sums[n]) > leeway for n in inputs):
            return wiring
    return {}


def _usual_wirings(inputs: Currents, strings: Currents) -> Iterator[Wiring]:
    """The same number of terminals on each input, or else as many strings as its current takes."""
    likeliest = max(ceil(max(strings) / max(*inputs, 1)), 1)
    for count in sorted(range(1, _MAX_STRINGS_ON_AN_INPUT + 1), key=lambda n: abs(n - likeliest)):
        yield {s: ceil(s / count) for s in strings if ceil(s / count) in inputs}
    numbers = sorted(inputs)
    ends = np.nancumsum([inputs[number] for number in numbers])
    currents = np.nan_to_num([strings[string] for string in sorted(strings)])
    places = np.searchsorted(ends, np.cumsum(currents) - currents / 2).clip(max=len(numbers) - 1)
    yield {string: numbers[place] for string, place in zip(sorted(strings), places, strict=True)}

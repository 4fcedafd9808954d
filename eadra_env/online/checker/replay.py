"""What the replay of any link gives, and how a log's claims are held against it."""

from collections import Counter
from typing import NamedTuple

from eadra_env.core.arrays import Array
from eadra_env.online.checker.air import Air
from eadra_env.online.instance import OnlineInstance
from eadra_env.radio.constraints import Violation


class Blocks(NamedTuple):
    """The new blocks of a lossy link, by slot and then by device."""

    slot: Array
    device: Array
    used: Array  # (blocks, G)
    cqi: Array
    bits: Array
    midpoint_db: Array


class Replay(NamedTuple):
    """What became of an allocation. `OnlineScore` describes the first three parts."""

    receptions: Array
    delivered: Array
    violations: list[Violation]
    lossy: tuple[Air, Blocks] | None = None


def breach(slot: int, device: int, cause: str) -> Violation:
    """Of the link's rules."""
    return Violation("block", f"slot {slot}: device {device}'s block {cause}")


def uplink_violations(instance: OnlineInstance, receptions: Array) -> list[Violation]:
    """An uplink slot carries nothing to a device."""
    wrong = receptions[~instance.downlink[receptions[:, 0]]].tolist()
    return [breach(slot, device, "is in an uplink slot") for slot, device, *_ in wrong]


def claim_violations(claimed: Array, replayed: Array) -> list[Violation]:
    """Where a log's receptions are not those that its allocation leads to."""
    true = {(slot, device): rest for slot, device, *rest in replayed.tolist()}
    counts = Counter((slot, device) for slot, device, *_ in claimed.tolist())
    found = [(*key, "is missing from the receptions") for key in true.keys() - counts.keys()]
    found += [(*key, "is claimed twice") for key, count in counts.items() if count > 1]
    for slot, device, first_slot, bits, decoded in claimed.tolist():
        if (slot, device) not in true:
            found.append((slot, device, "is claimed, but was never sent"))
            continue
        true_first, true_bits, true_decoded = true[slot, device]
        if first_slot != true_first:
            found.append((slot, device, f"was first sent in slot {true_first}, not {first_slot}"))
        if bits != true_bits:
            found.append((slot, device, f"claims {bits} bits, but its RBs hold {true_bits}"))
        if decoded != true_decoded:
            fate = "was decoded" if true_decoded else "failed"
            found.append((slot, device, f"claims decoded = {decoded}, but it {fate}"))
    return [breach(*one) for one in sorted(found)]

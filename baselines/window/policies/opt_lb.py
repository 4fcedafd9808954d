"""OPT-LB, the lower bound of Eq. (7), and the condition of Theorem 3."""

from eadra_env import Instance, fewest_slots


def opt_lb(instance: Instance) -> float | None:
    """The joules if each device of ``instance`` had slots to itself. None if one is unreachable."""
    slots = fewest_slots(instance)
    # Rounded as the checker rounds, so that meeting the bound is an exact comparison.
    return None if slots is None else float(f"{instance.rx_energy_j @ slots:.12g}")


def theorem3_holds(instance: Instance) -> bool:
    """Whether the slots of Eq. (7) fit into ``instance``. Only then is EA a 2-approximation."""
    slots = fewest_slots(instance)
    return slots is not None and int(slots.sum()) <= instance.slots

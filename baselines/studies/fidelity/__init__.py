"""How close the twin, which is the lte link, comes to ns-3."""

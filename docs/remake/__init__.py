"""Measure the manual's tables again: ``make results PAGE=sleep-results``."""

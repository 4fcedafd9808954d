"""A fixed set of episodes, and one score for each problem: ``eadra suite``."""

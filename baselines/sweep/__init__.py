"""Running many tasks, here or on other cores and machines, without losing finished work."""

"""The compiled rules of the online problem, and its observation."""

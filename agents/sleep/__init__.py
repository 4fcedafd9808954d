"""The network that plays the sleep problem."""

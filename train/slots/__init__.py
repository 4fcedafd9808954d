"""eadra's own learner for the online and the sleep problem."""

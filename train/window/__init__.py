"""Training on the paper's one window."""

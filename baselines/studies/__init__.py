"""What only makes the manual's tables, or fits the links. ``eadra study`` runs each."""

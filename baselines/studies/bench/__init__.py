"""The measurements behind ``eadra study bench``."""

"""The online problem: frames arrive, channels fade, and a device pays to wake."""

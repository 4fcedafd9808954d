"""The online problem inside ns-3's LTE module. ``program/`` is our C++ for it."""

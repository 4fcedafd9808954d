"""What the commands and other programs meet: the problems, and the command line."""

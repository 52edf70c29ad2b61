"""The `bioenergetics` command: arguments, progress and exit status."""

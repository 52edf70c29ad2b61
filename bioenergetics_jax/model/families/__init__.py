"""Where release 0.1 had users put a growth curve's file. One that defines `FAMILY` is still found.

The package's own curves are in `growth/families/`.
"""

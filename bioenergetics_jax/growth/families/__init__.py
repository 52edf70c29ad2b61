"""The families of growth curve, one to a file. Each defines `FAMILY`."""

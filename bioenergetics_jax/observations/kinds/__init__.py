"""The kinds of data besides lengths, one to a file. Each defines `OBSERVATION`."""

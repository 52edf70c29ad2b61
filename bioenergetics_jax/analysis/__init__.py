"""What follows from a fit's draws. Nothing here draws a figure."""

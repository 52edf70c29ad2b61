"""From mean sizes to log densities. Nothing here knows how the sizes were made."""

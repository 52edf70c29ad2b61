"""From a log density to draws. Nothing here knows of fish."""

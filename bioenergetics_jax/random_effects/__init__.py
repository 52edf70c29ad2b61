"""Random effects of seasons, cohorts, years and groups."""

"""Many fits at once: simulation studies, and one fit for each group."""

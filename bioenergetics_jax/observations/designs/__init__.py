"""The likelihoods of the designs in `kinds/` that need no aged or tagged lengths."""

"""Damaged inputs, for `test_fuzzing.py` and for long runs of `benchmarks/fuzz.py`."""

MM_PER_UNIT = {"mm": 1.0, "cm": 10.0, "in": 25.4}

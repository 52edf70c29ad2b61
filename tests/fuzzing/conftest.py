from reading import load, strict_warnings, write  # noqa: F401

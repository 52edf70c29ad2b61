import sys

from bioenergetics_jax.cli.main import main

if __name__ == "__main__":
    sys.exit(main())

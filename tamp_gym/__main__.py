"""`python -m tamp_gym`, the same as `tamp-gym`."""

import sys

from tamp_gym.cli import main

if __name__ == "__main__":
    sys.exit(main())

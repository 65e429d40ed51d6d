"""`python -m calib_core` is the `calib` command."""

from calib_core._cli.main import main

if __name__ == "__main__":
    main()

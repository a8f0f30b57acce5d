"""`python -m lotsim`, which is the same as the command `lotsim`."""

from lotsim.cli import main

if __name__ == "__main__":
    main()

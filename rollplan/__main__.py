"""`python -m rollplan`."""

from rollplan.cli import main

if __name__ == "__main__":
    main()

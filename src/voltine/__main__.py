"""`python -m voltine` is the `voltine` command."""

from voltine.cli import main

if __name__ == "__main__":
    main()

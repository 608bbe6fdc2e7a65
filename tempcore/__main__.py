"""`python -m tempcore` is the `tempcore` command."""

from tempcore.cli import main

if __name__ == "__main__":
    main()

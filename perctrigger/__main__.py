"""Lets `python -m perctrigger` stand in for the command."""

from perctrigger.cli.main import main

if __name__ == "__main__":
    main()

"""Runs the command line as `python -m evtcli`."""

from evtcli.cli.main import main

if __name__ == "__main__":
    main()

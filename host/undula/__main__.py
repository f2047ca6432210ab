"""Run the command line as `python -m undula`."""

from undula.cli import main

main()

"""`python -m mecplan`."""

from mecplan.cli.main import main

main()

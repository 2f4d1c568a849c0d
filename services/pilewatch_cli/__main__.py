"""`python -m pilewatch_cli`, which is how the launcher starts the services."""

from pilewatch_cli.main import app

app(prog_name="pilewatch")

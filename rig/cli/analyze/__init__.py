"""`rig analyze`: one module for each analysis."""

from rig.cli.analyze import saw
from rig.cli.options import new_app

app = new_app("Analyse recorded runs.")
app.add_typer(saw.app)

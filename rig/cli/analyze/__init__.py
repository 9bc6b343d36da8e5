"""`rig analyze`: one module for each analysis."""

from rig.cli.analyze import film, orbit, roughness, saw, stiffness, vibration, weibull
from rig.cli.options import new_app

app = new_app("Analyse recorded runs and other programs' files.")
app.add_typer(film.app)
app.add_typer(orbit.app)
app.add_typer(roughness.app)
app.add_typer(saw.app)
app.add_typer(stiffness.app)
app.add_typer(vibration.app)
app.add_typer(weibull.app)

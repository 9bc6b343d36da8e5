"""The models as calculators, a module for each subject."""

from rig.cli.model import bearing, contact, fatigue, life, regime, regime_map, rotor, stiffness
from rig.cli.options import new_app

app = new_app("Use the models as calculators.")
for subject in (contact, bearing, fatigue, regime, regime_map, rotor, stiffness, life):
    app.add_typer(subject.app)

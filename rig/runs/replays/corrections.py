"""Which of a record's channels come from an estimator that has been corrected since."""

from acquisition.recording import Run
from rig.control.rig import Rig
from rig.runs.derived_tables import links_of
from rig.runs.replays.groups import derived_by


def corrected_estimators(run: Run, rig: Rig) -> list[str]:
    """A record that gives no versions has the first of each."""
    recorded = run.manifest.get("estimator_versions", {})
    return [name for name, version in rig.estimator_versions.items() if version > recorded.get(name, 1)]


def corrected_channels(run: Run, rig: Rig) -> set[str]:
    """Those of the corrected estimators, and all that are worked out from them."""
    corrected, table = corrected_estimators(run, rig), rig.document.table
    channels: set[str] = set()
    for section, name in rig.derived_order:
        needs = links_of(section, name, table[section][name], ()).needs
        if (section == "estimators" and name in corrected) or not channels.isdisjoint(needs):
            channels |= derived_by(rig, [(section, name)])
    return channels

"""One part of a report as a page of its own."""

from pathlib import Path

from rig.report.figures import figure
from rig.report.page import Notice, Plot, Section, write_page
from rig.report.parts import Part


def write_part_page(path: Path, name: str, part: Part, *, simulated: bool) -> None:
    plots = [Plot(chart.caption, figure({0: chart}, [name], simulated=simulated)) for chart in part.charts]
    notices = [Notice("simulated", "SIMULATED", "These data come from a model, not from a real rig.")]
    write_page(path, name, [Section(part.heading, part.paragraphs, plots, part.tables)], notices * simulated)

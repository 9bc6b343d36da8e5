"""How a picture is made, as a page declares it in a comment above the image.

    <!-- picture: terminal: rig check ramp.toml | lines: 30 -->
    <!-- picture: run: rig run rotor-run-up --sim --fast --out up | report: up | section: Orbit -->
    <!-- picture: live: rig run stribeck --sim | after: 40 -->
    <!-- picture: live: rig manual friction --sim | operate: calibrate -->
    <!-- picture: html: orbit.html -->

The page's own examples run first, and then each `run:`. A command that is meant to be refused ends with
`# exit status 2`.
"""

import re
from dataclasses import dataclass

_OPTIONS = {"terminal": {"lines"}, "report": {"section"}, "html": {"section"}, "live": {"after", "operate"}}


@dataclass(frozen=True)
class Declaration:
    kind: str
    subject: str
    """A command, a run folder or a file, as the kind needs."""
    commands: list[str]
    section: str
    lines: int
    after: float
    operate: str
    """Names a function of docs/tools/operations.py."""

    @classmethod
    def parse(cls, text: str) -> "Declaration":
        parts = [
            tuple(word.strip() for word in part.partition(":")[::2]) for part in re.split(r"\s\|\s", text)
        ]
        given = {key: value for key, value in parts if key != "run"}
        kind = next((key for key in given if key in _OPTIONS), None)
        if kind is None or given.keys() - {kind} - _OPTIONS[kind]:
            raise ValueError(f"Cannot read the picture's declaration {text!r}.\n{__doc__}")
        return cls(
            kind,
            given[kind],
            commands=[value for key, value in parts if key == "run"],
            section=given.get("section", ""),
            lines=int(given.get("lines", 40)),
            after=float(given.get("after", 10)),
            operate=given.get("operate", ""),
        )

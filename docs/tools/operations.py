"""What an operator does on the page of a simulated manual run, for the pictures that show its result."""

from collections.abc import Callable

from playwright.sync_api import Locator, Page, expect

_PATIENCE = 30_000  # ms
_MOST_TRIES = 5
_GRAVITY = 9.80665  # m/s²


def set_control(tab: Page, name: str, value: str) -> None:
    card = tab.locator(f"[data-control={name}]")
    card.locator("[name=value]").fill(value)
    card.get_by_role("button", name="Set").click()


def calibrate(tab: Page) -> Locator:
    """The load control stands in for the weights."""
    card = tab.locator("#calibration")
    outcome = card.locator(".outcome")
    card.locator("summary").click()
    for number, kilograms in enumerate((0, 30, 60), 1):
        set_control(tab, "load", f"{kilograms * _GRAVITY} N")
        tab.wait_for_timeout(3000)
        for _ in range(_MOST_TRIES):  # a point is refused until the load has settled
            card.locator("[name=value]").fill(f"{kilograms} kg")
            card.get_by_role("button", name="Take point").click()
            expect(outcome).to_contain_text("Measuring", timeout=_PATIENCE)
            expect(outcome).not_to_contain_text("Measuring", timeout=_PATIENCE)
            if f"point {number}" in outcome.inner_text():
                break
        expect(outcome).to_contain_text(f"point {number}")
    return card


OPERATIONS: dict[str, Callable[[Page], Locator]] = {"calibrate": calibrate}
"""Each works the page, and gives the part of it to show."""

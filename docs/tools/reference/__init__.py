"""Writes the reference pages that come from the code: `python -m docs.tools.reference`."""

from docs.tools.reference.commands import commands_page
from docs.tools.reference.file_keys import key_pages
from docs.tools.reference.page import Page
from docs.tools.reference.python_names import python_page


def generate() -> list[Page]:
    return [commands_page(), *key_pages(), python_page()]

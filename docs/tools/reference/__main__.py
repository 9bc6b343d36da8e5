import sys

from docs.tools.reference import generate

generated = generate()
for page in generated:
    page.path.write_text(page.text, "utf-8", newline="\n")
if lacking := [f"{page.path.name}: {what}" for page in generated for what in page.lacking]:
    sys.exit("\n".join(["The pages are written, but these need a docstring or a help text:", *lacking]))

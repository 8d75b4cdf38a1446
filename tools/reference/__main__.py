"""`python -m tools.reference` brings docs/reference.md up to date."""

from tools.reference import PAGE, render
from tools.surface import read_surface

PAGE.write_text(render(read_surface()), "utf-8")
print(f"Wrote {PAGE}.")

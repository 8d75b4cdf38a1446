"""`python -m tools.javascript` checks the pages' scripts, and fails if any has a fault."""

import sys

from tools.javascript import PAGES, PROGRAMS, check_types, lint, scripts_to_check

if not PROGRAMS.is_dir():
    sys.exit("The checkers are not installed. Run: npm ci --prefix tools/javascript")
scripts = scripts_to_check(PAGES)
if scripts and (report := lint(PAGES, scripts) + check_types(PAGES, scripts)):
    sys.exit("\n".join(report))
print(f"Checked {len(scripts)} scripts under authd/pages.")

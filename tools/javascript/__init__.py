"""Lints and type-checks the pages' scripts, with ESLint and with TypeScript reading JSDoc comments.

Every script under authd/pages is checked, except the older ones that `unchecked.txt` names.
"""

import json
import subprocess
import tempfile
from pathlib import Path

_HERE = Path(__file__).parent
PAGES = _HERE.parents[1] / "authd" / "pages"
PROGRAMS = _HERE / "node_modules" / ".bin"

_COMPILER_OPTIONS = {
    "allowJs": True,
    "checkJs": True,
    "strict": True,
    "noEmit": True,
    "target": "es2022",
    "module": "preserve",
    "lib": ["es2022", "dom", "dom.iterable"],
    "types": [],
}


def unchecked_scripts() -> set[str]:
    lines = (_HERE / "unchecked.txt").read_text().splitlines()
    return {line for line in lines if not line.startswith("#")}


def scripts_to_check(pages: Path) -> list[str]:
    """Return the path of each script that is to be checked, from the folder of pages."""
    found = {str(file.relative_to(pages)) for pattern in ("*.js", "*.mjs") for file in pages.rglob(pattern)}
    return sorted(found - unchecked_scripts())


def lint(pages: Path, scripts: list[str]) -> list[str]:
    """Return ESLint's report on these scripts as lines, or nothing if they are clean."""
    done = _run(pages, "eslint", "--config", str(_HERE / "eslint.config.js"), "--max-warnings=0", *scripts)
    return _report_of(done)


def check_types(pages: Path, scripts: list[str]) -> list[str]:
    """Return TypeScript's errors in these scripts as lines.

    It also reports on any older script that they import, and those errors are left out.
    """
    files = [str(_HERE / "rules.d.ts"), *(str(pages / script) for script in scripts)]
    with tempfile.TemporaryDirectory() as folder:
        project = Path(folder, "tsconfig.json")
        project.write_text(json.dumps({"compilerOptions": _COMPILER_OPTIONS, "files": files}))
        done = _run(pages, "tsc", "--project", str(project), "--pretty", "false")

    # An error begins with "file(line,column)", and any further lines of it are indented.
    older = tuple(f"{script}(" for script in unchecked_scripts())
    errors, is_wanted = [], True
    for line in _report_of(done):
        if not line.startswith(" "):
            is_wanted = not line.startswith(older)
        if is_wanted:
            errors.append(line)
    return errors


def _run(folder: Path, program: str, *arguments: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run([PROGRAMS / program, *arguments], cwd=folder, capture_output=True, text=True)


def _report_of(done: subprocess.CompletedProcess[str]) -> list[str]:
    """Return what a program that failed has printed. One that failed in silence is still reported."""
    if done.returncode == 0:
        return []
    return (done.stdout + done.stderr).strip().splitlines() or [f"{done.args[0]} failed without a word."]

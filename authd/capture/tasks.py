"""Mental tasks, mostly after the published methods. A user repeats the one chosen at enrolment."""

import tomllib
from pathlib import Path

# The priors know people with their eyes open, and a challenge learns from people watching its pictures.
DEFAULT_TASK = "watch"

# Not through `authd.wording`, whose imports would slow the start of every command.
_WORDING = Path(__file__).parents[1] / "pages" / "wording.toml"
PROMPTS: dict[str, str] = tomllib.loads(_WORDING.read_text("utf-8"))["tasks"]


def describe_task(task: str | None) -> dict[str, str | bool | None]:
    return {"prompt": PROMPTS.get(task or ""), "eyes_closed": task in PROMPTS and task != "watch"}

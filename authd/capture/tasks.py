"""Mental tasks, mostly after the published methods. A user repeats the one chosen at enrolment."""

# The priors know people with their eyes open, and a challenge learns from people watching its pictures.
DEFAULT_TASK = "watch"

PROMPTS = {
    "watch": "Keep your eyes open and look at the screen.",
    "relax": "Close your eyes and relax.",
    "breath": "Close your eyes and follow your breathing.",
    "calc": "Close your eyes and multiply two large numbers in your head.",
    "count": "Close your eyes and count silently.",
    "letter": "Close your eyes and compose a letter to a friend in your head.",
    "passthought": "Close your eyes and think of your secret thought.",
    "rotate": "Close your eyes and picture an object turning slowly.",
    "song": "Close your eyes and sing your song in your head.",
}


def describe_task(task: str | None) -> dict[str, str | bool | None]:
    return {"prompt": PROMPTS.get(task or ""), "eyes_closed": task in PROMPTS and task != "watch"}

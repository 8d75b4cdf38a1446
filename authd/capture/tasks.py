"""Mental tasks, after those in the published methods. A user repeats the one chosen at enrolment."""

DEFAULT_TASK = "relax"

PROMPTS = {
    "relax": "Close your eyes and relax.",
    "breath": "Close your eyes and follow your breathing.",
    "calc": "Close your eyes and multiply two large numbers in your head.",
    "count": "Close your eyes and count silently.",
    "letter": "Close your eyes and compose a letter to a friend in your head.",
    "passthought": "Close your eyes and think of your secret thought.",
    "rotate": "Close your eyes and picture an object turning slowly.",
    "song": "Close your eyes and sing your song in your head.",
}

// The types of what the study's routes return. `_view` in authd/study/routes.py makes it.

/**
 * @typedef {object} Step
 * @property {"rest" | "learn" | "recall" | "gesture" | "challenge"} kind
 * @property {string} task
 * @property {number} seconds
 * @property {boolean} after_reminder
 * @property {string[]} pictures Those of the person's own that this step shows them beforehand.
 */

/**
 * @typedef {object} Sitting
 * @property {string} code
 * @property {boolean} has_runs
 * @property {number} day
 * @property {boolean} may_skip
 * @property {string} gesture
 * @property {number} steps
 * @property {number} steps_done
 * @property {Step} step It is null only once the sitting is over.
 * @property {"right" | "wrong" | "unclear" | null} last_reading Of a challenge that has just ended.
 */

/**
 * @typedef {object} State
 * @property {string} device
 * @property {string} source
 * @property {string} cue_mode
 * @property {string[]} gestures
 * @property {number} secret_size
 * @property {"finished" | "stopped" | "withdrawn" | null} ending
 * @property {Sitting | null} sitting
 */

export {};

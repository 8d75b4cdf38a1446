// Words for who can get in. The daemon works that out, by the rules that decide each sign-in.

/** @typedef {("eeg" | "pictures" | "pin")[][]} Ways Each is a set of factors that are enough together. */

const FACTORS = { eeg: "EEG", pictures: "pictures", pin: "PIN" };

/** Such as "by EEG and PIN, or by pictures and PIN". @param {Ways} ways */
export const byWays = (ways) =>
  ways.map((way) => `by ${way.map((factor) => FACTORS[factor]).join(" and ")}`).join(", or ");

/**
 * A sentence on whether and how a user can sign in.
 * @param {{ ways_in: Ways, suspended: boolean, locked: boolean, pin_locked_seconds: number,
 *   pictures_locked_seconds: number }} user
 */
export function howTheyGetIn(user) {
  if (user.suspended) return "They are rejected until you resume them.";
  if (!user.ways_in.length) return "They have no way in.";
  const lockedSeconds = { eeg: 0, pictures: user.pictures_locked_seconds, pin: user.pin_locked_seconds };
  const open = user.ways_in.filter((way) => !user.locked && !way.some((factor) => lockedSeconds[factor] > 0));
  if (open.length) return `They can sign in ${byWays(open)}.`;
  return `Once they are unlocked, they can sign in ${byWays(user.ways_in)}.`;
}

// The thresholds in force, and the error rates that they imply.

import { el } from "../common/dom.js";
import { show } from "../common/steps.js";
import { alarms, card, facts, headsetName, titled } from "./parts.js";
import { byWays } from "./ways-in.js";

const SOURCES = {
  fixed: "Fixed in the settings",
  shipped: "The prior's, for this target",
  automatic: "The prior's, moved by the people enrolled here",
  calibrated: "Calibrated on the people enrolled here",
};
const PIN_MODES = {
  off: "Not used",
  fallback: "Enough by itself",
  required: "Needed as well as the headset",
};
const PICTURE_MODES = {
  off: "Not used",
  fallback: "Used beside the EEG",
  required: "Used in place of the EEG, which never passes alone",
};
const PERCENT = new Intl.NumberFormat("en", { style: "percent", maximumSignificantDigits: 2 });

const percent = (share) => (share === null ? "Unknown" : PERCENT.format(share));
const figure = (value, meaning) => el("p", {}, el("strong", {}, value), meaning);

function thresholdCard(view) {
  if (view.problem) return card(headsetName(view.headset), el("p", {}, view.problem));
  return card(
    headsetName(view.headset),
    el(
      "div",
      { class: "rates" },
      figure(view.threshold.toFixed(2), "threshold"),
      figure(percent(view.far), "of impostors accepted"),
      figure(percent(view.frr), "of rightful users rejected"),
    ),
    facts({
      Source: SOURCES[view.source] ?? view.source,
      "After calibrate --reset": view.after_reset === null ? null : view.after_reset.toFixed(2),
      "At this site":
        view.site_far === null
          ? "Too few people enrolled to measure"
          : `${Math.round(view.site_far * view.site_trials)} of ${view.site_trials} impostor trials accepted, among ${view.site_people} people`,
    }),
  );
}

const picturesCard = (settings, chance) =>
  card(
    "Pictures",
    el(
      "div",
      { class: "rates" },
      figure(`${settings.secret_size} of ${settings.deck_size}`, "pictures in a secret"),
      figure(`1 in ${Math.round(1 / chance).toLocaleString("en")}`, "guesses is right"),
      figure(`${settings.picture_seconds} s`, "for each picture, unless a user has their own pace"),
    ),
  );

export async function policyView({ api, signal }) {
  const [policy, site] = await Promise.all([api.get("/policy", signal), api.get("/session", signal)]);
  const isEegEnough = site.ways_in.some((way) => way.join() === "eeg");
  const { settings, thresholds, picture_chance: chance } = policy;
  const caveat = thresholds.length
    ? "The rates are for EEG alone, from the prior's recordings, mostly within one wearing. Expect many more rightful users to be rejected on another day."
    : "The method's published rule decides, so there is no threshold.";
  show(
    titled("Policy"),
    alarms(policy.alarms),
    el("div", { class: "cards" }, thresholds.map(thresholdCard)),
    el("p", {}, caveat, !isEegEnough && " At this site, EEG alone lets nobody in."),
    settings.pictures !== "off" && picturesCard(settings, chance),
    card(
      "Settings",
      facts({
        "People sign in": byWays(site.ways_in),
        Method: settings.method,
        Priors: settings.priors,
        "False accept target":
          settings.threshold === null && thresholds.length ? percent(settings.target_far) : null,
        Pictures: PICTURE_MODES[settings.pictures],
        PIN: PIN_MODES[settings.pin],
        Enrolment: `${settings.enroll_seconds} s of good signal`,
        Verification: `${settings.verify_seconds} to ${settings.max_verify_seconds} s of good signal`,
        "Visits kept": settings.max_visits,
        "Replay check": settings.replay_check ? "On" : "Off",
        "Verifying from files": settings.allow_uploads ? "Allowed" : "Refused",
      }),
      el(
        "p",
        { class: "quiet" },
        "Change these under [policy] in the settings file, then restart the daemon.",
      ),
    ),
  );
}

// How the site's own people get in.

import { el } from "../common/dom.js";
import { show } from "../common/steps.js";
import { select, table, titled } from "./parts.js";

const PERIODS = [
  [7, "Last 7 days"],
  [30, "Last 30 days"],
  [365, "Last 365 days"],
];
const WAYS = { eeg: "By EEG", pictures: "By pictures", pin: "By PIN", none: "Did not get in" };
const PERCENT = new Intl.NumberFormat("en", { style: "percent" });

const shareCell = ({ share, median_seconds: seconds }) => [
  PERCENT.format(share),
  seconds !== null && el("small", {}, `${Math.round(seconds)} s`),
];
const COLUMNS = {
  Visits: ({ visits }) => visits[0].toUpperCase() + visits.slice(1),
  People: (group) => group.people,
  "Sign-ins": (group) => group.sign_ins,
  ...Object.fromEntries(Object.entries(WAYS).map(([way, title]) => [title, ({ ways }) => shareCell(ways[way])])),
};

export async function signInsView({ api, go, signal }, days = 30) {
  const { groups, is_cut_short: isCutShort } = await api.get(`/sign-ins?days=${days}`, signal);
  const period = select(PERIODS, days, { "aria-label": "Period" });
  period.addEventListener("change", () => go("signIns", Number(period.value)));
  show(
    titled("Sign-ins", period),
    table("Sign-ins", COLUMNS, groups, "Nobody who was enrolled tried to sign in during this period."),
    el(
      "p",
      { class: "quiet" },
      "A sign-in is every try under one enrolled ID until an accept or a pause of two minutes. " +
        "Times are medians, from the start of the first try to the end of the last. " +
        "Impostors count among those who did not get in.",
      isCutShort && " There were too many attempts in this period, so only the latest count.",
    ),
  );
}

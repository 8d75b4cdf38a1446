// The audit trail.

import { button, el, form, idInput, tag } from "../common/dom.js";
import { sourceTag } from "../common/device.js";
import { show } from "../common/steps.js";
import { paged, select, table, time, titled, userText } from "./parts.js";

const ACTIONS = [
  ["", "Everything"],
  ["verify", "Verifications"],
  ["enroll", "Enrolments"],
  ["pictures.deal", "Pictures dealt"],
  ["pictures.remove", "Pictures removed"],
  ["pictures.practise", "Practices"],
];
const OUTCOMES = {
  accept: ["Accepted", "good"],
  reject: ["Rejected", "bad"],
  error: ["Not completed", "warn"],
  done: ["Done"],
};
const DOWNLOAD_MS = 60_000;

const small = (text) => text && el("small", {}, text);
const COLUMNS = {
  Time: (entry) => time(entry.time),
  Action: (entry) => [entry.action.replace(".", " "), small(entry.actor)],
  User: (entry) => userText(entry.user_id),
  Outcome: (entry) => tag(...OUTCOMES[entry.outcome]),
  Reason: (entry) => [
    entry.reason?.replaceAll("_", " "),
    small(entry.factors.join(" + ").toUpperCase()),
    entry.detail === "wrong_pin" && tag("Wrong PIN", "warn"),
  ],
  Score: (entry) =>
    entry.score !== null && [
      entry.score.toFixed(2),
      small(entry.threshold !== null && `needs ${entry.threshold.toFixed(2)}`),
    ],
  Device: (entry) => [entry.device, " ", sourceTag(entry.source)],
};

export async function attemptsView(session, filters = {}) {
  const userId = idInput({
    required: false,
    value: filters.user_id,
    "aria-label": "Exact user ID",
    placeholder: "Exact user ID",
  });
  const action = select(ACTIONS, filters.action, { "aria-label": "Action" });
  const apply = () => {
    const chosen = Object.entries({ user_id: userId.value.trim(), action: action.value });
    session.go("attempts", Object.fromEntries(chosen.filter(([, value]) => value)));
  };
  const list = await paged(session, "/attempts", filters, (entries) =>
    table("Attempts", COLUMNS, entries, "Nothing matches."),
  );
  show(
    titled(
      "Attempts",
      form({ class: "entry" }, apply, userId, action, el("button", {}, "Show")),
      button("Export CSV", () => download(session, filters)),
    ),
    list,
  );
}

/** A plain link could not carry the token. */
async function download({ api, signal }, filters) {
  const file = await api.get(`/attempts?${new URLSearchParams({ ...filters, format: "csv" })}`, signal);
  const href = URL.createObjectURL(file);
  el("a", { href, download: "eeg-authd-audit.csv" }).click();
  setTimeout(() => URL.revokeObjectURL(href), DOWNLOAD_MS);
}

// The audit trail.

import { button, el, form, idInput, tag } from "../common/dom.js";
import { sourceTag } from "../common/device.js";
import { show } from "../common/steps.js";
import { paged, select, table, time, titled, userText } from "./parts.js";
import { oneAtATime } from "./taps.js";

const ACTIONS = [
  ["", "Everything"],
  ["verify", "Verifications"],
  ["enroll", "Enrolments"],
  ["pictures.deal", "Pictures dealt"],
  ["pictures.remove", "Pictures removed"],
  ["pictures.practise", "Practices"],
  ["user.update", "Changes to users"],
  ["user.unlock", "Users unlocked"],
  ["user.delete", "Users deleted"],
];
const ACTION_NAMES = {
  verify: "Verify",
  identify: "Identify",
  enroll: "Enrol",
  "user.update": "Change user",
  "user.unlock": "Unlock user",
  "user.delete": "Delete user",
  "user.handover": "Take over lesson",
  "visit.remove": "Remove visit",
  "pictures.deal": "Deal pictures",
  "pictures.remove": "Remove pictures",
  "pictures.practise": "Practise",
  "device.unlock": "Unlock headset",
  "device.wearer": "Set simulated wearer",
  "token.create": "Create token",
  "token.code": "Create code",
  "token.exchange": "Use code",
  "token.revoke": "Revoke token",
  calibrate: "Calibrate",
  backup: "Back up",
  restore: "Restore",
  "key.rotate": "Rotate key",
};
// By the parts of a `user.update`'s detail. It does not say whether a private field was set or removed.
const CHANGE_NAMES = {
  "suspended=True": "Suspend",
  "suspended=False": "Resume",
  "locked=False": "Unlock",
  pin: "Change PIN",
  display_name: "Change name",
  picture_seconds: "Change pace",
  "threshold=None": "Clear own threshold",
  "target_far=None": "Clear own target",
};
const OUTCOMES = {
  accept: ["Accepted", "good"],
  reject: ["Rejected", "bad"],
  error: ["Not completed", "warn"],
  done: ["Done"],
};
const DOWNLOAD_MS = 60_000;

const small = (text) => text && el("small", {}, text);
const changeName = (part) =>
  CHANGE_NAMES[part] ??
  part.replace("threshold=", "Set own threshold to ").replace("target_far=", "Set own target to ");

function actionCell({ action, detail, actor }) {
  const by = small(`by ${actor}`);
  if (action === "user.update" && detail) return [detail.split(", ").map(changeName).join(", "), by];
  if (action === "token.revoke" && detail === actor) return ["Revoke own token", by];
  // A verification's detail is for programs, and its reason has a column.
  const particulars = action !== "verify" && action !== "user.unlock" && detail;
  return [ACTION_NAMES[action] ?? action.replace(".", " "), small(particulars), by];
}

const COLUMNS = {
  Time: (entry) => time(entry.time),
  Action: actionCell,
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
  const inForm = () => {
    const chosen = Object.entries({ user_id: userId.value.trim(), action: action.value });
    return Object.fromEntries(chosen.filter(([, value]) => value));
  };
  const apply = () => session.go("attempts", inForm());
  const exportAndShow = async () => {
    const exported = JSON.stringify(inForm());
    await download(session, inForm());
    const isStillInForm = exported === JSON.stringify(inForm());
    if (isStillInForm && exported !== JSON.stringify(filters) && !session.signal.aborted) apply();
  };
  const list = await paged(session, "/attempts", filters, (entries) =>
    table("Attempts", COLUMNS, entries, "Nothing matches."),
  );
  show(
    titled(
      "Attempts",
      form({ class: "entry" }, apply, userId, action, el("button", {}, "Show")),
      button("Export CSV", oneAtATime(exportAndShow)),
    ),
    list,
  );
}

/** A plain link could not carry the token. */
async function download({ api, untilSignedOut: signal }, filters) {
  const file = await api.get(`/attempts?${new URLSearchParams({ ...filters, format: "csv" })}`, signal);
  const href = URL.createObjectURL(file);
  el("a", { href, download: "eeg-authd-audit.csv" }).click();
  setTimeout(() => URL.revokeObjectURL(href), DOWNLOAD_MS);
}

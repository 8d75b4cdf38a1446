// The list of users, and one user with their visits.

import { path } from "../common/api.js";
import { actions, button, el, form, idInput, submitButton, tag } from "../common/dom.js";
import { show } from "../common/steps.js";
import {
  card,
  confirmed,
  counted,
  facts,
  headsetName,
  newPinFields,
  notify,
  paged,
  table,
  time,
  titled,
  userText,
} from "./parts.js";

const ORIGINS = { enrolment: "Enrolment", pin: "Confirmed by PIN" };

function stateTag(user) {
  if (user.damaged) return tag("Damaged", "bad");
  if (user.locked) return tag(`Locked for ${Math.ceil(user.locked_seconds / 60)} min`, "bad");
  return user.failures ? tag(counted(user.failures, "failure"), "warn") : tag("Active", "good");
}

export async function usersView(session) {
  const { api, go, signal } = session;
  const columns = {
    User: (user) => button(userText(user.user_id), () => go("user", user.user_id), "link"),
    State: stateTag,
    Visits: (user) => user.visits,
    Headsets: (user) => user.headsets.map(headsetName).join(", "),
    PIN: (user) => (user.has_pin ? "Set" : "None"),
    Enrolled: (user) => time(user.created_at),
  };
  const list = await paged(session, "/users", {}, (users) =>
    table("Users", columns, users, "Nobody is enrolled yet."),
  );
  const wanted = idInput({ "aria-label": "Exact user ID", placeholder: "Exact user ID" });
  const find = async () => go("user", (await api.get(path`/users/${wanted.value.trim()}`, signal)).user_id);
  show(
    titled(
      "Users",
      form({ class: "entry" }, find, wanted, el("button", {}, "Find")),
      button("Enrol someone", () => go("enrol"), "primary"),
    ),
    list,
  );
}

export async function userView({ api, go, signal }, userId) {
  const url = path`/users/${userId}`;

  async function change(body, done) {
    await api.send("PATCH", url, body, signal);
    go("user", userId);
    notify(done);
  }

  async function erase() {
    const text = "Their templates and PIN are erased for good. The audit trail keeps their attempts.";
    if (!(await confirmed(["Delete ", userText(userId), "?"], text, "Delete"))) return;
    await api.send("DELETE", url, undefined, signal);
    go("users");
    notify(`Deleted ${userId}.`);
  }

  async function removeVisit(visit) {
    if (!(await confirmed("Remove this visit?", "It will no longer be part of the template.", "Remove")))
      return;
    await api.send("DELETE", url + path`/visits/${visit.visit_id}`, undefined, signal);
    go("user", userId);
    notify("Removed the visit.");
  }

  const deleteButton = button("Delete user", erase, "danger");
  let user, visits;
  try {
    [user, visits] = await Promise.all([api.get(url, signal), api.get(`${url}/visits`, signal)]);
  } catch (problem) {
    if (problem.code !== "record_damaged") throw problem;
    return show(titled(userText(userId), deleteButton), card("Damaged record", el("p", {}, problem.message)));
  }
  const { pin, fields } = newPinFields(true);
  const columns = {
    Recorded: (visit) => time(visit.created_at),
    From: (visit) => ORIGINS[visit.origin],
    Headset: (visit) => headsetName(visit.headset),
    Task: (visit) => visit.task,
    Signal: (visit) => `${Math.round(visit.seconds)} s`,
    Action: (visit) => button("Remove", () => removeVisit(visit), "link"),
  };
  show(
    titled(
      userText(userId),
      button("Add a visit", () => go("enrol", userId)),
      button("Their attempts", () => go("attempts", { user_id: userId })),
      deleteButton,
    ),
    el(
      "div",
      { class: "cards" },
      card(
        "Account",
        facts({
          State: stateTag(user),
          Enrolled: time(user.created_at),
          Consent: user.consented_at ? time(user.consented_at) : "Not recorded",
          PIN: user.has_pin ? "Set" : "None",
          "Own threshold": user.threshold,
          "Own false accept target": user.target_far,
        }),
        user.failures > 0 &&
          actions(button("Unlock", () => change({ locked: false }, "Unlocked."), "primary")),
      ),
      form(
        { class: "card" },
        () => change({ pin: pin.value }, "The PIN is set."),
        fields,
        actions(submitButton("Set PIN")),
      ),
    ),
    el("h2", {}, "Visits"),
    table("Visits", columns, visits, "No visits: only a PIN can verify this user."),
  );
}

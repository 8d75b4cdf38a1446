// The list of users, and one user with their visits.

import { PACES } from "/rules.js";
import { path } from "../common/api.js";
import { actions, button, el, form, idInput, submitButton, tag } from "../common/dom.js";
import { show } from "../common/steps.js";
import {
  alarms,
  card,
  confirmed,
  counted,
  facts,
  field,
  headsetName,
  newPinFields,
  notify,
  paged,
  select,
  table,
  time,
  titled,
  userText,
} from "./parts.js";

const ORIGINS = { enrolment: "Enrolment", pin: "Confirmed by PIN", pictures: "Confirmed by pictures" };

function stateTag(user) {
  if (user.damaged) return tag("Damaged", "bad");
  if (user.suspended) return tag("Suspended", "bad");
  if (user.locked) return tag(`Locked for ${Math.ceil(user.locked_seconds / 60)} min`, "bad");
  if (user.pin_locked_seconds) return tag("PIN locked", "warn");
  return user.failures ? tag(counted(user.failures, "failure"), "warn") : tag("Active", "good");
}

function picturesState(user) {
  if (user.pictures_outdated) return tag("Outdated", "warn");
  return user.has_pictures ? "Dealt" : "None";
}

/** A pace that was set through the API may be none of the usual ones, and is offered too. */
function paceSelect(own, sites) {
  const paces = [...new Set([...PACES, own ?? PACES[0]])].sort((one, other) => one - other);
  const labels = paces.map((seconds) => [seconds, `${seconds} s a picture`]);
  return select([["", `The site's: ${sites} s a picture`], ...labels], own ?? "");
}

export async function usersView(session, search = "") {
  const { api, go, signal } = session;
  const columns = {
    User: (user) => [
      button(userText(user.user_id), () => go("user", user.user_id), "link"),
      user.display_name && el("small", {}, userText(user.display_name)),
    ],
    State: stateTag,
    Visits: (user) => user.visits,
    Headsets: (user) => user.headsets.map(headsetName).join(", "),
    Pictures: picturesState,
    PIN: (user) => (user.has_pin ? "Set" : "None"),
    Enrolled: (user) => time(user.created_at),
  };
  const whenEmpty = search ? "No ID or name has that in it." : "Nobody is enrolled yet.";
  const [list, policy] = await Promise.all([
    paged(session, "/users", search ? { search } : {}, (users) => table("Users", columns, users, whenEmpty)),
    api.get("/policy", signal),
  ]);
  const wanted = idInput({ "aria-label": "ID or name", placeholder: "ID or name", value: search, required: false });
  const find = () => go("users", wanted.value.trim());
  show(
    titled(
      "Users",
      form({ class: "entry" }, find, wanted, el("button", {}, "Find")),
      button("Enrol someone", () => go("enrol"), "primary"),
    ),
    alarms(policy.alarms),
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
    const text =
      "Their templates, pictures and PIN are erased for good. Backups keep their copies, " +
      "and the audit trail keeps their attempts.";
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

  async function deal() {
    const text = "Their old pictures stop working at once. They must be here to learn the new ones.";
    if (user.has_pictures && !(await confirmed("Deal new pictures?", text, "Deal"))) return;
    go("lesson", { userId });
  }

  async function removePictures() {
    if (!(await confirmed("Remove the pictures?", "They can no longer sign in with them.", "Remove"))) return;
    await api.send("DELETE", `${url}/pictures`, undefined, signal);
    go("user", userId);
    notify("Removed the pictures.");
  }

  const deleteButton = button("Delete user", erase, "danger");
  let user, visits, policy;
  try {
    [user, visits, policy] = await Promise.all(
      [url, `${url}/visits`, "/policy"].map((each) => api.get(each, signal)),
    );
  } catch (problem) {
    if (problem.code !== "record_damaged") throw problem;
    return show(titled(userText(userId), deleteButton), card("Damaged record", el("p", {}, problem.message)));
  }
  const { pin, fields } = newPinFields(true);
  const name = idInput({ value: user.display_name, required: false });
  const sitePace = policy.settings.picture_seconds;
  const pace = paceSelect(user.picture_seconds, sitePace);
  const setPace = () =>
    pace.value
      ? change({ picture_seconds: Number(pace.value) }, "The pace is set.")
      : change({ picture_seconds: null }, "They have the site's pace.");
  const usesPictures = policy.settings.pictures !== "off";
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
          Pictures: [picturesState(user), user.pictures_outdated && " They pass no more, so deal new ones."],
          Pace: usesPictures
            ? `${user.picture_seconds ?? sitePace} s a picture (${user.picture_seconds ? "their own" : "the site's"})`
            : null,
          PIN: user.has_pin ? "Set" : "None",
          "Own threshold": user.threshold,
          "Own false accept target": user.target_far,
        }),
        actions(
          user.failures + user.pin_failures > 0 &&
            button("Unlock", () => change({ locked: false }, "Unlocked."), "primary"),
          user.suspended
            ? button("Resume", () => change({ suspended: false }, "They may sign in again."), "primary")
            : button("Suspend", () => change({ suspended: true }, "They are rejected until you resume them.")),
          usesPictures && button(user.has_pictures ? "Deal anew" : "Deal pictures", deal),
          user.has_pictures && button("Remove pictures", removePictures),
        ),
      ),
      form(
        { class: "card" },
        () => change({ pin: pin.value }, "The PIN is set."),
        fields,
        actions(submitButton("Set PIN")),
      ),
      form(
        { class: "card" },
        () => change({ display_name: name.value.trim() || null }, "The name is set."),
        field("Display name", name, "The kiosk shows it only after an accept."),
        actions(submitButton("Set name")),
      ),
      usesPictures &&
        form(
          { class: "card" },
          setPace,
          field("Pace", pace, "The lesson sets it. Someone who answers late needs a slower one."),
          actions(submitButton("Set pace")),
        ),
    ),
    el("h2", {}, "Visits"),
    table("Visits", columns, visits, "No visits: only a PIN can verify this user."),
  );
}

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
  droppedVisits,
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
import { oneAtATime } from "./taps.js";
import { lessonReminders } from "./unfinished-lessons.js";
import { howTheyGetIn } from "./ways-in.js";

const ORIGINS = { enrolment: "Enrolment", pin: "Confirmed by PIN", pictures: "Confirmed by pictures" };

function stateTag(user) {
  if (user.damaged) return tag("Damaged", "bad");
  if (user.suspended) return tag("Suspended", "bad");
  if (!user.ways_in.length) return tag("No way in", "bad");
  if (user.locked) return tag(`Locked for ${Math.ceil(user.locked_seconds / 60)} min`, "bad");
  if (user.pin_locked_seconds) return tag("PIN locked", "warn");
  if (user.pictures_locked_seconds) return tag("Pictures locked", "warn");
  return user.failures ? tag(counted(user.failures, "failure"), "warn") : tag("Active", "good");
}

function pinState(user, settings) {
  if (!user.has_pin) return "None";
  return settings.pin === "off" ? "Not used at this site" : "Set";
}

function picturesState(user, settings) {
  if (user.has_pictures && settings.pictures === "off") return "Not used at this site";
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
  const { settings, alarms: alarmTexts } = await api.get("/policy", signal);
  const columns = {
    User: (user) => [
      button(userText(user.user_id), () => go("user", user.user_id), "link"),
      user.display_name && el("small", {}, userText(user.display_name)),
    ],
    State: stateTag,
    Visits: (user) => user.visits,
    Headsets: (user) => user.headsets.map(headsetName).join(", "),
    Pictures: (user) => picturesState(user, settings),
    PIN: (user) => pinState(user, settings),
    Enrolled: (user) => time(user.created_at),
  };
  const whenEmpty = search ? "No ID or name has that in it." : "Nobody is enrolled yet.";
  const [list, reminders] = await Promise.all([
    paged(session, "/users", search ? { search } : {}, (users) => table("Users", columns, users, whenEmpty)),
    settings.pictures !== "off" && lessonReminders(session),
  ]);
  const wanted = idInput({ "aria-label": "ID or name", placeholder: "ID or name", value: search, required: false });
  const find = () => go("users", wanted.value.trim());
  show(
    titled(
      "Users",
      form({ class: "entry" }, find, wanted, el("button", {}, "Find")),
      button("Enrol someone", () => go("enrol"), "primary"),
    ),
    alarms(alarmTexts),
    reminders,
    list,
  );
}

export async function userView(session, userId) {
  const { api, go, signal, drafts, redraw, untilSignedOut } = session;
  const url = path`/users/${userId}`;

  async function send(method, target, body) {
    try {
      return await api.send(method, target, body, untilSignedOut);
    } catch (problem) {
      // Someone else has deleted the user or the visit, so what is shown is out of date.
      if (problem.code === "not_found") await redraw();
      throw problem;
    }
  }

  async function tell(text) {
    const redrawn = redraw();
    notify(text);
    await redrawn;
  }

  /** A handler that sends `body()` with these drafts in it, and then says `done(user)`. */
  const changer = (body, done, draftNames = []) =>
    oneAtATime(async () => {
      const saved = drafts.sending(draftNames);
      const changed = await send("PATCH", url, body());
      saved();
      await tell(done(changed));
    });

  const erase = oneAtATime(async () => {
    const text =
      "Their templates, pictures and PIN are erased for good. Backups keep their copies, " +
      "and the audit trail keeps their attempts.";
    if (!(await confirmed(["Delete ", userText(userId), "?"], text, "Delete"))) return;
    await send("DELETE", url);
    if (!signal.aborted) {
      drafts.clear();
      go("users");
    }
    notify(`Deleted ${userId}.`);
  });

  async function removeVisit(visit) {
    const text = visit.in_use ? "It will no longer be part of the template." : "No template uses it.";
    if (!(await confirmed("Remove this visit?", text, "Remove"))) return;
    await send("DELETE", url + path`/visits/${visit.visit_id}`);
    await tell("Removed the visit.");
  }

  const deal = oneAtATime(async () => {
    const text =
      "Their old pictures stop working at once, and any visits that those confirmed are dropped. " +
      "They must be here to learn the new ones.";
    // Someone else may have dealt them some since this view was drawn.
    const { has_pictures: hasPictures } = await send("GET", url);
    if (signal.aborted) return;
    if (!hasPictures || (await confirmed("Deal new pictures?", text, "Deal"))) go("lesson", { userId });
    else if (!user.has_pictures) await redraw();
  });

  const removePictures = oneAtATime(async () => {
    const text = "They will not sign in with them, and any visits that the pictures confirmed are dropped.";
    if (!(await confirmed("Remove the pictures?", text, "Remove"))) return;
    const headers = await send("DELETE", `${url}/pictures`);
    await tell(`Removed the pictures.${droppedVisits(Number(headers.get("Visits-Dropped")), "pictures")}`);
  });

  const deleteButton = button("Delete user", erase, "danger");
  let user, visits, policy;
  try {
    [user, visits, policy] = await Promise.all(
      [url, `${url}/visits`, "/policy"].map((each) => api.get(each, signal)),
    );
  } catch (problem) {
    if (problem.code === "not_found") {
      const text = `Nobody has this ID any more.${drafts.isEmpty ? "" : " What you typed was not saved."}`;
      drafts.clear();
      return show(titled(userText(userId)), card("Not enrolled", el("p", {}, text)));
    }
    if (problem.code !== "record_damaged") throw problem;
    return show(titled(userText(userId), deleteButton), card("Damaged record", el("p", {}, problem.message)));
  }
  const { settings } = policy;
  const [usesPin, usesPictures] = [settings.pin !== "off", settings.pictures !== "off"];
  const reminders = usesPictures && (await lessonReminders(session, userId));
  const pinHelp = user.has_pin && "Any visits that the old PIN confirmed are dropped with it.";
  const { pin, fields } = newPinFields(drafts, true, pinHelp);
  const name = drafts.follow("name", idInput({ value: user.display_name, required: false }));
  const sitePace = settings.picture_seconds;
  const pace = drafts.follow("pace", paceSelect(user.picture_seconds, sitePace));
  const setPin = changer(
    () => ({ pin: pin.value }),
    (changed) => `The PIN is set.${droppedVisits(changed.visits_dropped, "PIN")} ${howTheyGetIn(changed)}`,
    ["pin", "pinAgain"],
  );
  const setName = changer(
    () => ({ display_name: name.value.trim() || null }),
    (changed) => (changed.display_name ? "The name is set." : "They have no display name."),
    ["name"],
  );
  const setPace = changer(
    () => ({ picture_seconds: pace.value ? Number(pace.value) : null }),
    (changed) => (changed.picture_seconds ? "The pace is set." : "They have the site's pace."),
    ["pace"],
  );
  const unlock = changer(
    () => ({ locked: false }),
    (changed) => `Unlocked. ${howTheyGetIn(changed)}`,
  );
  const suspend = changer(() => ({ suspended: true }), howTheyGetIn);
  const resume = changer(
    () => ({ suspended: false }),
    (changed) =>
      changed.ways_in.length && !changed.locked ? "They may sign in again." : `Resumed. ${howTheyGetIn(changed)}`,
  );
  const columns = {
    Recorded: (visit) => time(visit.created_at),
    From: (visit) => [
      ORIGINS[visit.origin],
      !visit.in_use && el("small", {}, "Not used, as that secret was changed"),
    ],
    Headset: (visit) => headsetName(visit.headset),
    Task: (visit) => visit.task,
    Signal: (visit) => `${Math.round(visit.seconds)} s`,
    Action: (visit) => button("Remove", oneAtATime(() => removeVisit(visit)), "link"),
  };
  show(
    titled(
      userText(userId),
      button("Add a visit", () => go("enrol", userId)),
      button("Their attempts", () => go("attempts", { user_id: userId })),
      deleteButton,
    ),
    reminders,
    el(
      "div",
      { class: "cards" },
      card(
        "Account",
        facts({
          State: stateTag(user),
          "Way in": howTheyGetIn(user),
          Enrolled: time(user.created_at),
          Consent: user.consented_at ? time(user.consented_at) : "Not recorded",
          Pictures: [
            picturesState(user, settings),
            usesPictures && user.pictures_outdated && " They pass no more, so deal new ones.",
          ],
          Pace: usesPictures
            ? `${user.picture_seconds ?? sitePace} s a picture (${user.picture_seconds ? "their own" : "the site's"})`
            : null,
          PIN: pinState(user, settings),
          "Own threshold": user.threshold,
          "Own false accept target": user.target_far,
        }),
        actions(
          (user.failures > 0 || user.pin_failures > 0 || user.picture_failures > 0) &&
            button("Unlock", unlock, "primary"),
          user.suspended ? button("Resume", resume, "primary") : button("Suspend", suspend),
          usesPictures && button(user.has_pictures ? "Deal anew" : "Deal pictures", deal),
          user.has_pictures && button("Remove pictures", removePictures),
        ),
      ),
      usesPin && form({ class: "card" }, setPin, fields, actions(submitButton("Set PIN"))),
      form(
        { class: "card" },
        setName,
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
    table("Visits", columns, visits, `No visits, so their EEG cannot pass. ${howTheyGetIn(user)}`),
  );
}

// Guided enrolment: details, consent, fitting, recording. Each method is a step that resolves with the next.

import { fitView, record } from "../common/capture.js";
import { inPlainWords } from "../common/contact.js";
import { actions, button, el, form, heading, idInput, setChildren, submitButton } from "../common/dom.js";
import { Device, sourceTag } from "../common/device.js";
import { ask, every, message, runSteps, show, within } from "../common/steps.js";
import { words } from "../common/wording.js";
import { consentScreen } from "./consent.js";
import { throwIfTokenEnded } from "./credential.js";
import { alarms, counted, field, headsetName, newPinFields, select, userText } from "./parts.js";
import { oneAtATime } from "./taps.js";
import { dealAgainButton, lessonReminders, noteLesson, standingOf } from "./unfinished-lessons.js";

const MODES = [
  ["new", "Enrol a new user"],
  ["add", "Add a visit to a user"],
  ["replace", "Replace a user's visits"],
];
const OBJECTIONS = {
  already_enrolled: "This ID is already enrolled. An administrator can add a visit, or replace their visits.",
  not_found: "Nobody has this ID. Check it, or enrol a new user.",
};
const PIN_HELP = {
  fallback: "A PIN lets them in when the headset does not.",
  required: "Everyone needs one at this site.",
};
const LEAVING = { title: "Stop the recording?", text: "If you leave, it is lost, with what you typed." };

export async function enrolView(session, userId) {
  const { api, signal } = session;
  const [site, devices] = await Promise.all([api.get("/session", signal), api.get("/devices", signal)]);
  if (!devices.length) {
    return show(
      message({
        tone: "warn",
        symbol: "alert",
        title: "No headset",
        text: "Run `eeg-authd setup` to add one.",
      }),
    );
  }
  const reminders = site.policy.pictures !== "off" && (await lessonReminders(session));
  await new Enrolment(session, site, devices, userId, reminders).run();
}

class Enrolment {
  #session;
  #site;
  #devices;
  #givenId;
  #reminders;
  #choices;
  #hasPictures = false;

  constructor(session, site, devices, userId, reminders) {
    this.#session = session;
    this.#site = site;
    this.#devices = devices;
    this.#givenId = userId;
    this.#reminders = reminders ? el("div", { class: "reminders narrow" }, reminders) : null;
  }

  run() {
    return runSteps(this.#details);
  }

  #details = () =>
    ask(this.#session.signal, (answer) => {
      const { policy, tasks } = this.#site;
      const { drafts, isAdmin } = this.#session;
      const userId = drafts.follow("userId", idInput({ value: this.#givenId, "data-focus": true }));
      const name = drafts.follow("name", idInput({ required: false }));
      const mode = drafts.follow("mode", select(MODES, this.#givenId ? "add" : "new"));
      const taskLabels = Object.entries(tasks).map(([name, prompt]) => [name, `${name}: ${prompt}`]);
      const task = select([["", "Default: watch, or the task of earlier visits"], ...taskLabels]);
      drafts.follow("task", task);
      const deviceLabels = this.#devices.map(({ name, source }) => [
        name,
        source === "headset" ? name : `${name} (${source})`,
      ]);
      const device = drafts.follow("device", select(deviceLabels, this.#session.device));
      const usesPin = policy.pin !== "off";
      const pinHelp = `4 characters or more. ${PIN_HELP[policy.pin]}${isAdmin ? " Blank keeps an old PIN." : ""}`;
      const { pin, fields } = newPinFields(drafts, false, pinHelp);
      const error = el("p", { class: "error", role: "alert" });
      const [doubts, onward] = [el("div", { class: "doubts", role: "status" }), submitButton("Continue")];
      const inForm = () => ({
        user_id: userId.value.trim(),
        display_name: name.value.trim() || undefined,
        mode: mode.value,
        task: task.value || undefined,
        pin: (usesPin && pin.value) || undefined,
        device: device.value,
      });
      let warnedOf = "";
      // What was said or offered was about the form as it stood, and perhaps about another person.
      const withdraw = () => {
        error.textContent = "";
        setChildren(doubts);
      };
      const submit = async () => {
        this.#choices = inForm();
        const { objection = "", warnings = [], offer = null } = await this.#foresee();
        // Typing went on during the check, so leave it to be finished.
        if (JSON.stringify(inForm()) !== JSON.stringify(this.#choices)) return;
        const said = JSON.stringify([this.#choices.user_id, warnings]);
        if (!objection && (!warnings.length || said === warnedOf)) return answer(this.#consent);
        [warnedOf, error.textContent] = [said, objection];
        setChildren(doubts, alarms(warnings), warnings.length > 0 && "Press Continue again to go on anyway.", offer);
        onward.scrollIntoView({ block: "nearest" });
      };
      const details = form(
        { class: "card narrow", oninput: withdraw },
        oneAtATime(submit),
        heading("Enrol"),
        el(
          "div",
          { class: "fields" },
          field("User ID", userId),
          field("Display name", name),
          isAdmin && field("What to do", mode),
          field("Mental task", task),
          field("Headset", device),
          usesPin && fields,
        ),
        error,
        doubts,
        actions(onward),
      );
      return [this.#reminders, details];
    });

  /** What the daemon would refuse or warn of, found before anyone puts on a headset. */
  async #foresee() {
    const { user_id: userId, mode, pin } = this.#choices;
    const { api, signal } = this.#session;
    const { policy } = this.#site;
    if (!userId) return { objection: "Give a user ID." };
    const plan = { user_id: userId, mode, with_pin: Boolean(pin), with_pictures: policy.pictures !== "off" };
    try {
      const forecast = await api.get(`/enroll/check?${new URLSearchParams(plan)}`, signal);
      this.#hasPictures = forecast.has_pictures;
      return forecast.creates && mode !== "new" ? { objection: OBJECTIONS.not_found } : forecast;
    } catch (problem) {
      if (problem.code === "invalid_request") return { objection: problem.message };
      if (!OBJECTIONS[problem.code]) throw problem;
      const offer = problem.code === "already_enrolled" ? await this.#offerLesson() : null;
      return { objection: OBJECTIONS[problem.code], offer };
    }
  }

  /** An enroll token has no page of the user's to deal from, so it may do that here for its own newcomer. */
  async #offerLesson() {
    const { user_id: userId, device: deviceName } = this.#choices;
    if (this.#session.isAdmin || this.#site.policy.pictures === "off") return null;
    const mayDeal = (await standingOf(this.#session, userId)).user_id !== undefined;
    return mayDeal ? actions(dealAgainButton(this.#session, { userId, deviceName })) : null;
  }

  #consent = () =>
    ask(this.#session.signal, (answer) => {
      const { user_id: userId, mode } = this.#choices;
      return consentScreen(
        { userId, policy: this.#site.policy, isReplacing: mode === "replace" },
        () => answer(this.#capture),
        () => answer(this.#details),
      );
    });

  #capture = async () => {
    const device = new Device(this.#session.api, this.#choices.device);
    const reply = await device
      .during(within(this.#session.signal), (signal) => this.#fitAndRecord(device, signal))
      .catch((error) => error);
    this.#session.askBeforeLeaving(null);
    this.#session.signal.throwIfAborted();
    if (reply === null) return this.#details;
    await throwIfTokenEnded(this.#session, reply);
    return reply instanceof Error ? this.#failed(reply) : this.#done(reply);
  };

  async #fitAndRecord(device, signal) {
    const label = el(
      "p",
      { class: "actions" },
      el("span", {}, "Enrolling ", userText(this.#choices.user_id), ` at ${device.name}`),
      sourceTag(device.status.device.source),
    );
    const started = await ask(signal, (answer, step) => [
      label,
      fitView(
        device,
        step,
        { start: () => answer(true) },
        button(words("buttons.back"), () => answer(false)),
      ),
    ]);
    if (!started) return null;
    // Nobody touches the page during a recording, which may outlast the idle sign-out.
    every(1, signal, this.#session.stayAwake);
    this.#session.askBeforeLeaving(LEAVING);
    const recording = record(device, signal, "/enroll", { ...this.#choices, consent: true });
    document.querySelector("main").prepend(label);
    return recording;
  }

  #failed(problem) {
    return ask(this.#session.signal, (answer) =>
      message(
        {
          tone: "warn",
          symbol: "alert",
          title: "Enrolment did not finish",
          text: inPlainWords(problem.message),
        },
        button("Try again", () => answer(this.#capture), "primary"),
        button("Change the details", () => answer(this.#details)),
      ),
    );
  }

  #done({ user_id: userId, seconds_used: seconds, headset, visits, source, warnings }) {
    const { go, isAdmin } = this.#session;
    const summary =
      `${Math.round(seconds)} s of good signal from a ${headsetName(headset)}. ` +
      `On that kind of headset they now have ${counted(visits, "visit")}. `;
    const dealsNext = this.#site.policy.pictures !== "off" && !this.#hasPictures;
    const lesson = { userId, deviceName: this.#choices.device };
    const deal = () => go("lesson", lesson);
    this.#session.drafts.clear();
    if (dealsNext) noteLesson({ ...lesson, dealId: null });
    const view = message(
      {
        tone: warnings.length ? "warn" : "good",
        symbol: "tick",
        title: ["Enrolled ", userText(userId)],
        text: [summary, sourceTag(source)],
      },
      dealsNext
        ? button("Deal the pictures", deal, "primary")
        : button("Enrol someone else", () => go("enrol"), "primary"),
      isAdmin && button("See this user", () => go("user", userId)),
    );
    view.lastChild.before(...alarms(warnings));
    if (dealsNext)
      view.lastChild.before(el("p", {}, "Their secret pictures come next, so let only them look."));
    show(view);
  }
}

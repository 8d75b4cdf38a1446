// Guided enrolment: details, consent, fitting, recording. Each method is a step that resolves with the next.

import { fitView, record } from "../common/capture.js";
import { inPlainWords } from "../common/contact.js";
import { actions, button, el, form, heading, idInput, setChildren, submitButton } from "../common/dom.js";
import { Device, sourceTag } from "../common/device.js";
import { ask, every, message, runSteps, show, within } from "../common/steps.js";
import { words } from "../common/wording.js";
import { consentScreen } from "./consent.js";
import { alarms, counted, field, headsetName, newPinFields, select, userText } from "./parts.js";

const MODES = [
  ["new", "Enrol a new user"],
  ["add", "Add a visit to a user"],
  ["replace", "Replace a user's visits"],
];
const OBJECTIONS = {
  already_enrolled: "This ID is already enrolled. An administrator can add a visit, or replace their visits.",
  not_found: "Nobody has this ID. Check it, or enrol a new user.",
};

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
  await new Enrolment(session, site, devices, userId).run();
}

class Enrolment {
  #session;
  #site;
  #devices;
  #choices;
  #hasPictures = false;

  constructor(session, site, devices, userId) {
    this.#session = session;
    this.#site = site;
    this.#devices = devices;
    this.#choices = { user_id: userId, mode: userId ? "add" : "new" };
  }

  run() {
    return runSteps(this.#details);
  }

  #details = () =>
    ask(this.#session.signal, (answer) => {
      const { policy, tasks } = this.#site;
      const userId = idInput({ value: this.#choices.user_id, "data-focus": true });
      const name = idInput({ value: this.#choices.display_name, required: false });
      const mode = select(MODES, this.#choices.mode);
      const taskLabels = Object.entries(tasks).map(([name, prompt]) => [name, `${name}: ${prompt}`]);
      const task = select(
        [["", "Default: watch, or the task of earlier visits"], ...taskLabels],
        this.#choices.task,
      );
      const deviceLabels = this.#devices.map(({ name, source }) => [
        name,
        source === "headset" ? name : `${name} (${source})`,
      ]);
      const device = select(deviceLabels, this.#choices.device ?? this.#session.device);
      const { pin, fields } = newPinFields(
        false,
        `4 characters or more. A user with none has no fallback.${this.#session.isAdmin ? " Blank keeps an old PIN." : ""}`,
      );
      const error = el("p", { class: "error", role: "alert" });
      const [doubts, onward] = [el("div", { class: "doubts", role: "status" }), submitButton("Continue")];
      let warnedOf = "";
      const submit = async () => {
        this.#choices = {
          user_id: userId.value.trim(),
          display_name: name.value.trim() || undefined,
          mode: mode.value,
          task: task.value || undefined,
          pin: pin.value || undefined,
          device: device.value,
        };
        const { objection = "", warnings = [] } = await this.#foresee();
        const said = JSON.stringify([this.#choices.user_id, warnings]);
        if (!objection && (!warnings.length || said === warnedOf)) return answer(this.#consent);
        [warnedOf, error.textContent] = [said, objection];
        setChildren(doubts, alarms(warnings), warnings.length > 0 && "Press Continue again to go on anyway.");
        onward.scrollIntoView({ block: "nearest" });
      };
      return form(
        { class: "card narrow" },
        submit,
        heading("Enrol"),
        el(
          "div",
          { class: "fields" },
          field("User ID", userId),
          field("Display name", name),
          this.#session.isAdmin && field("What to do", mode),
          field("Mental task", task),
          field("Headset", device),
          policy.pin !== "off" && fields,
        ),
        error,
        doubts,
        actions(onward),
      );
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
      return { objection: OBJECTIONS[problem.code] };
    }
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
    this.#session.signal.throwIfAborted();
    if (reply === null) return this.#details;
    if (reply.code === "unauthorized") throw reply;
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
    const summary = `${Math.round(seconds)} s of good signal from a ${headsetName(headset)}. They now have ${counted(visits, "visit")}. `;
    const dealsNext = this.#site.policy.pictures !== "off" && !this.#hasPictures;
    const deal = () => go("lesson", { userId, deviceName: this.#choices.device });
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

// Guided enrolment: details, consent, fitting, recording. Each method is a step that resolves with the next.

import { path } from "../common/api.js";
import { fitView, record } from "../common/capture.js";
import { inPlainWords } from "../common/contact.js";
import { actions, button, el, form, heading, idInput, submitButton } from "../common/dom.js";
import { Device, sourceTag } from "../common/device.js";
import { ask, every, message, runSteps, show, within } from "../common/steps.js";
import { alarms, counted, field, headsetName, newPinFields, select, userText } from "./parts.js";

const MODES = [
  ["new", "Enrol a new user"],
  ["add", "Add a visit to a user"],
  ["replace", "Replace a user's visits"],
];

export async function enrolView(session, userId) {
  const { api, signal } = session;
  const [policy, devices] = await Promise.all([api.get("/policy", signal), api.get("/devices", signal)]);
  if (!devices.length) {
    return show(
      message({
        tone: "warn",
        symbol: "alert",
        title: "No headset",
        text: "Add a device to the daemon's settings.",
      }),
    );
  }
  await new Enrolment(session, policy, devices, userId).run();
}

class Enrolment {
  #session;
  #policy;
  #devices;
  #choices;
  #hasPictures = false;

  constructor(session, policy, devices, userId) {
    this.#session = session;
    this.#policy = policy;
    this.#devices = devices;
    this.#choices = { user_id: userId, mode: userId ? "add" : "new" };
  }

  run() {
    return runSteps(this.#details);
  }

  #details = () =>
    ask(this.#session.signal, (answer) => {
      const { settings, tasks } = this.#policy;
      const userId = idInput({ value: this.#choices.user_id, "data-focus": true });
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
        "4 characters or more. Blank keeps the old PIN; a user with none has no fallback.",
      );
      const error = el("p", { class: "error", role: "alert" });
      const submit = async () => {
        this.#choices = {
          user_id: userId.value.trim(),
          mode: mode.value,
          task: task.value || undefined,
          pin: pin.value || undefined,
          device: device.value,
        };
        error.textContent = await this.#objection();
        if (!error.textContent) answer(this.#consent);
      };
      return form(
        { class: "card narrow" },
        submit,
        heading("Enrol"),
        el(
          "div",
          { class: "fields" },
          field("User ID", userId),
          field("What to do", mode),
          field("Mental task", task),
          field("Headset", device),
          settings.pin !== "off" && fields,
        ),
        error,
        actions(submitButton("Continue")),
      );
    });

  /** What the daemon would refuse, found before anyone puts on a headset. */
  async #objection() {
    const { user_id: userId, mode, pin } = this.#choices;
    if (/^\.{0,2}$/.test(userId)) return "Give a user ID.";
    const user = await this.#session.api
      .get(path`/users/${userId}`, this.#session.signal)
      .catch((problem) => {
        if (problem.code !== "not_found") throw problem;
      });
    this.#hasPictures = Boolean(user?.has_pictures && !user.pictures_outdated);
    if (user && mode === "new") return "This ID is already enrolled. Add a visit, or replace their visits.";
    if (!user && mode !== "new") return "Nobody has this ID. Check it, or enrol a new user.";
    return this.#policy.settings.pin === "required" && !pin && !user?.has_pin
      ? "This site needs a PIN for every user."
      : "";
  }

  #consent = () =>
    ask(this.#session.signal, (answer) => {
      const { settings } = this.#policy;
      const secrets = [settings.pictures !== "off" && "pictures", settings.pin !== "off" && "PIN"]
        .filter(Boolean)
        .join(" or ");
      const points = [
        `The headset will record your brain's electrical activity (EEG) for ${settings.enroll_seconds} seconds or a little more. It only listens.`,
        "A template computed from it is stored, encrypted, to check your identity. EEG is biometric data, and can reflect health.",
        settings.pictures !== "off" &&
          "You sign in by answering secret pictures with an eye or muscle signal. Only a hash of them is stored.",
        secrets && `Later recordings that you confirm with your ${secrets} are added to the template.`,
        this.#choices.mode === "replace" && "Your earlier visits on this kind of headset are erased.",
        "You can stop now, or have the template deleted at any time. A log of your attempts is kept after that.",
      ];
      return form(
        { class: "card narrow" },
        () => answer(this.#capture),
        heading("Consent of ", userText(this.#choices.user_id)),
        el(
          "ul",
          {},
          points.map((point) => point && el("li", {}, point)),
        ),
        el(
          "label",
          { class: "agree" },
          el("input", { type: "checkbox", required: true }),
          "I have read this and agree to be enrolled.",
        ),
        actions(
          submitButton("Continue"),
          button("Back", () => answer(this.#details)),
        ),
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
        button("Back", () => answer(false)),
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
    const { go } = this.#session;
    const summary = `${Math.round(seconds)} s of good signal from a ${headsetName(headset)}. They now have ${counted(visits, "visit")}. `;
    const dealsNext = this.#policy.settings.pictures !== "off" && !this.#hasPictures;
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
      button("See this user", () => go("user", userId)),
    );
    view.lastChild.before(...alarms(warnings));
    if (dealsNext)
      view.lastChild.before(el("p", {}, "Their secret pictures come next, so let only them look."));
    show(view);
  }
}

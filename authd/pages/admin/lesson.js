// Teaches freshly dealt pictures, finds a gesture and practises. Each method is a step that resolves with the next.

import { path } from "../common/api.js";
import { challengeNote, fitView, whenWorn } from "../common/capture.js";
import { challenge } from "../common/challenge.js";
import { whyUnmeasured } from "../common/contact.js";
import { pictureList } from "../common/deck.js";
import { Device } from "../common/device.js";
import { button } from "../common/dom.js";
import { anyGesture, gestureAs, gestureButton } from "../common/gestures.js";
import { ask, every, message, runSteps, show, within } from "../common/steps.js";
import { LANGUAGE, phrase, words } from "../common/wording.js";
import { feedbackScreen, gesturesScreen, teachScreen } from "./lesson-screens.js";
import { notify, userText } from "./parts.js";

const PASSES = 2;

/** The secret lives only in this lesson: the daemon tells it once. */
export async function lessonView(session, { userId, deviceName }) {
  const { api, signal } = session;
  const devices = await api.get("/devices", signal);
  const { pictures } = await api.send("POST", path`/users/${userId}/pictures`, undefined, signal);
  const names = devices.map(({ name }) => name);
  const known = names.find((name) => name === (deviceName ?? session.device));
  // The rest of the admin page is in English.
  const main = document.querySelector("main");
  Object.assign(main, LANGUAGE);
  signal.addEventListener("abort", () => Object.keys(LANGUAGE).forEach((name) => main.removeAttribute(name)));
  await new Lesson(session, userId, pictures, known ? [known] : names).run();
}

class Lesson {
  #session;
  #userId;
  #pictures;
  #deviceNames;
  #device;
  #signal;
  #trials = new Map();
  #gesture = null;
  #passes = 0;

  constructor(session, userId, pictures, deviceNames) {
    this.#session = session;
    this.#userId = userId;
    this.#pictures = pictures;
    this.#deviceNames = deviceNames;
  }

  run() {
    return runSteps(this.#teach);
  }

  #teach = () =>
    ask(this.#session.signal, (answer, signal) => {
      const label = (device) =>
        words(this.#deviceNames.length > 1 ? "lesson.teach.practise_at" : "lesson.teach.known", { device });
      const onward = this.#deviceNames.map((name) =>
        button(label(name), () => answer(() => this.#atHeadset(name)), "primary"),
      );
      const done = button(words("buttons.done"), () => this.#session.go("user", this.#userId), "primary");
      return teachScreen(this.#userId, this.#pictures, signal, onward.length ? onward : done);
    });

  /** A lost daemon must not lose the secret, so it only ends this step. */
  async #atHeadset(name) {
    this.#device = new Device(this.#session.api, name, { hasCues: true });
    const practise = (signal) => {
      this.#signal = signal;
      return runSteps(this.#chooseGesture);
    };
    try {
      await this.#device.during(within(this.#session.signal), practise);
    } catch (error) {
      this.#session.signal.throwIfAborted();
      if (error.code === "unauthorized") throw error;
      return this.#failed(error, this.#session.signal, () => this.#atHeadset(name), this.#teach);
    }
    return this.#done;
  }

  #chooseGesture = () =>
    ask(this.#signal, (answer, signal) =>
      gesturesScreen(this.#device, signal, this.#trials, this.#gesture, {
        onTry: (gesture) => answer(() => this.#tryGesture(gesture)),
        onPractise: () => answer(this.#practise),
        onReview: () => answer(() => this.#review(this.#chooseGesture)),
      }),
    );

  #review(next) {
    return ask(this.#signal, (answer, signal) => {
      const back = button(words("lesson.teach.known"), () => answer(next), "primary");
      return teachScreen(this.#userId, this.#pictures, signal, back);
    });
  }

  async #tryGesture(gesture) {
    const reply = await this.#challenge(gesture, {
      short: true,
      title: words("lesson.gestures.trying", { gesture: gestureAs("noun", gesture) }),
      // This tests the gesture, not the memory.
      note: this.#session.cues.shows ? pictureList(this.#pictures, words("lesson.teach.list")) : null,
    });
    if (reply instanceof Error) {
      return this.#failed(reply, this.#signal, () => this.#tryGesture(gesture), this.#chooseGesture);
    }
    if (reply) {
      this.#trials.set(gesture, reply);
      if (reply.passed) this.#gesture = gesture;
      else if (this.#gesture === gesture) this.#gesture = null;
    }
    return this.#chooseGesture;
  }

  #practise = async () => {
    const reply = await this.#challenge(this.#gesture, { short: false });
    if (!reply) return this.#chooseGesture;
    if (reply instanceof Error) return this.#failed(reply, this.#signal, this.#practise, this.#chooseGesture);
    if (reply.passed && ++this.#passes === PASSES) return null;
    return ask(this.#signal, (answer) =>
      feedbackScreen(
        reply,
        words("lesson.practice.score", { passes: this.#passes, count: PASSES }),
        button(words("lesson.practice.again"), () => answer(this.#practise), "primary"),
        button(words("lesson.teach.review"), () => answer(() => this.#review(this.#practise))),
        button(words("lesson.practice.change_gesture"), () => answer(this.#chooseGesture)),
      ),
    );
  };

  /** Resolves with the reply, with its Problem, or with null if the wearer cancels. */
  async #challenge(gesture, { short, ...wording }) {
    const [device, { api, cues, stayAwake }] = [this.#device, this.#session];
    const gestures = gesture ? [gesture] : device.status.pictures.gestures;
    const started = await ask(this.#signal, (answer, signal) => {
      const start = () => answer(true);
      const back = button(words("buttons.back"), () => answer(false));
      whenWorn(device, signal, start);
      return fitView(device, signal, { start, note: challengeNote(device, signal, gestures) }, back);
    });
    if (!started) return null;
    const url = path`/devices/${device.name}/practice`;
    const request = { mode: cues, url, body: { pictures: this.#pictures, short }, gestures, ...wording };
    return challenge(device, this.#signal, request, (answer, signal) => {
      every(1, signal, stayAwake);
      const complain = ({ code }) => notify(whyUnmeasured(code), "bad");
      return [
        device.status.device.source === "simulated" && gestureButton(api, device.name, signal, complain),
        button(words("buttons.cancel"), () => answer(null)),
      ];
    });
  }

  #failed(problem, signal, again, back) {
    if (problem.code === "unauthorized") throw problem;
    const text = whyUnmeasured(problem.code, this.#device.status);
    return ask(signal, (answer) =>
      message(
        { tone: "warn", symbol: "alert", title: words("lesson.practice.unfinished"), text },
        button(words("buttons.try_again"), () => answer(again), "primary"),
        button(words("buttons.back"), () => answer(back)),
      ),
    );
  }

  #done = () => {
    const { go, isAdmin } = this.#session;
    const gestures = anyGesture(this.#gesture ? [this.#gesture] : []);
    show(
      message(
        {
          tone: "good",
          symbol: "tick",
          title: phrase("lesson.ready.title", { id: userText(this.#userId) }),
          text: words("lesson.ready.text", { gestures }),
        },
        button(words("lesson.ready.enrol_next"), () => go("enrol"), "primary"),
        isAdmin && button(words("lesson.ready.see_user"), () => go("user", this.#userId)),
      ),
    );
  };
}

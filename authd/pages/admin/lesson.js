// Teaches freshly dealt pictures, finds a gesture and practises. Each method is a step that resolves with the next.

import { path } from "../common/api.js";
import { fitView, whenWorn } from "../common/capture.js";
import { challenge } from "../common/challenge.js";
import { inPlainWords } from "../common/contact.js";
import { pictureList } from "../common/deck.js";
import { Device } from "../common/device.js";
import { button } from "../common/dom.js";
import { GESTURES, gestureButton } from "../common/gestures.js";
import { ask, every, message, runSteps, show, within } from "../common/steps.js";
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
      const label = (name) => (this.#deviceNames.length > 1 ? `Practise at ${name}` : "I know them");
      const onward = this.#deviceNames.map((name) =>
        button(label(name), () => answer(() => this.#atHeadset(name)), "primary"),
      );
      const done = button("Done", () => this.#session.go("user", this.#userId), "primary");
      return teachScreen(this.#userId, this.#pictures, signal, onward.length ? onward : done);
    });

  /** A lost daemon must not lose the secret, so it only ends this step. */
  async #atHeadset(name) {
    this.#device = new Device(this.#session.api, name);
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
      const back = button("I know them", () => answer(next), "primary");
      return teachScreen(this.#userId, this.#pictures, signal, back);
    });
  }

  async #tryGesture(gesture) {
    const reply = await this.#challenge(gesture, {
      short: true,
      title: `Try it: ${GESTURES[gesture].name.toLowerCase()}`,
      // This tests the gesture, not the memory.
      note: this.#session.cues.shows ? pictureList(this.#pictures, "Your pictures") : null,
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
        `${this.#passes} of ${PASSES} passes`,
        button("Practise again", () => answer(this.#practise), "primary"),
        button("See my pictures", () => answer(() => this.#review(this.#practise))),
        button("Try another gesture", () => answer(this.#chooseGesture)),
      ),
    );
  };

  /** Resolves with the reply, with its Problem, or with null if the wearer cancels. */
  async #challenge(gesture, { short, ...wording }) {
    const [device, { api, cues, stayAwake }] = [this.#device, this.#session];
    const gestures = gesture ? [gesture] : device.status.pictures.gestures;
    const started = await ask(this.#signal, (answer, signal) => {
      const start = () => answer(true);
      const back = button("Back", () => answer(false));
      return fitView(device, signal, { start, note: whenWorn(device, signal, start, gestures) }, back);
    });
    if (!started) return null;
    const url = path`/devices/${device.name}/practice`;
    const request = { mode: cues, url, body: { pictures: this.#pictures, short }, gestures, ...wording };
    return challenge(device, this.#signal, request, (answer, signal) => {
      every(1, signal, stayAwake);
      return [
        device.status.device.source === "simulated" &&
          gestureButton(api, device.name, signal, (problem) => notify(problem.message, "bad")),
        button("Cancel", () => answer(null)),
      ];
    });
  }

  #failed(problem, signal, again, back) {
    if (problem.code === "unauthorized") throw problem;
    const text = inPlainWords(problem.message);
    return ask(signal, (answer) =>
      message(
        { tone: "warn", symbol: "alert", title: "The practice did not finish", text },
        button("Try again", () => answer(again), "primary"),
        button("Back", () => answer(back)),
      ),
    );
  }

  #done = () => {
    const { go } = this.#session;
    const verb = GESTURES[this.#gesture]?.verb ?? "make your gesture";
    show(
      message(
        {
          tone: "good",
          symbol: "tick",
          title: [userText(this.#userId), " is ready"],
          text: `You passed twice. At the kiosk, show your badge and ${verb} at each of your pictures.`,
        },
        button("Enrol someone else", () => go("enrol"), "primary"),
        button("See this user", () => go("user", this.#userId)),
      ),
    );
  };
}

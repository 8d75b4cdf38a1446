// Teaches freshly dealt pictures, finds a gesture and a pace, and practises.
// Each method is a step that resolves with the next.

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
import { throwIfTokenEnded } from "./credential.js";
import { feedbackScreen, gesturesScreen, isAsTried, paceNote, teachScreen } from "./lesson-screens.js";
import { isPass, Pace } from "./pace.js";
import { droppedVisits, notify, userText } from "./parts.js";
import { forgetLesson, noteLesson, standingOf } from "./unfinished-lessons.js";

const PASSES = 2;
const LEAVING = {
  title: "Leave the lesson?",
  text: "It is not finished, and these pictures cannot be shown again. Taking it up later deals new ones.",
};

/** The secret lives only in this lesson: the daemon tells it once. */
export async function lessonView(session, { userId, deviceName }) {
  const { api, signal } = session;
  const devices = await api.get("/devices", signal);
  const pace = await startingPace(session, userId);
  // Before the deal, as the page may be left before the answer comes.
  noteLesson({ userId, deviceName });
  const dealt = await api.send("POST", path`/users/${userId}/pictures`, undefined, signal);
  session.askBeforeLeaving(LEAVING);
  noteLesson({ userId, deviceName, dealId: dealt.deal_id });
  notify(droppedVisits(dealt.visits_dropped, "pictures").trim());
  const names = devices.map(({ name }) => name);
  const known = names.find((name) => name === (deviceName ?? session.device));
  // The rest of the admin page is in English.
  const main = document.querySelector("main");
  Object.assign(main, LANGUAGE);
  signal.addEventListener("abort", () => Object.keys(LANGUAGE).forEach((name) => main.removeAttribute(name)));
  await new Lesson(session, userId, dealt, pace, known ? [known] : names).run();
}

/** The user's own pace, if they have one, or else the site's. */
async function startingPace({ api, signal }, userId) {
  const url = path`/users/${userId}`;
  const [site, user] = await Promise.all(["/session", path`/newcomers/${userId}`].map((each) => api.get(each, signal)));
  // Without the signal, so that leaving the lesson does not cancel it.
  const store = (seconds) => api.send("PATCH", url, { picture_seconds: seconds });
  const pace = new Pace(user.picture_seconds ?? site.policy.picture_seconds, store);
  // The lesson's screens tell of a failure. Once it is left, the page's notice has to.
  const warnIfLost = () => {
    if (signal.aborted && pace.storing === "failed") {
      notify(`The pace of ${userId} was not saved. An administrator can set it to ${pace.seconds} s.`, "bad");
    }
  };
  pace.addEventListener("change", warnIfLost);
  // Later, as the next view begins by clearing the notice.
  signal.addEventListener("abort", () => queueMicrotask(warnIfLost));
  return pace;
}

/** Escape ends a try and keeps the lesson, unless it is meant for a dialog. */
function onEscape(signal, action) {
  const onKey = ({ key, repeat }) => key === "Escape" && !repeat && !document.querySelector("dialog[open]") && action();
  document.addEventListener("keydown", onKey, { signal });
}

class Lesson {
  #session;
  #userId;
  #pictures;
  #dealId;
  #pace;
  #deviceNames;
  #device;
  #signal;
  #trials = new Map();
  #gesture = null;
  // The pace of each full practice that passed.
  #passedAt = [];

  constructor(session, userId, dealt, pace, deviceNames) {
    this.#session = session;
    this.#userId = userId;
    this.#pictures = dealt.pictures;
    this.#dealId = dealt.deal_id;
    this.#pace = pace;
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
      const done = button(words("buttons.done"), () => this.#leaveUnpractised(), "primary");
      return teachScreen(this.#userId, this.#pictures, signal, onward.length ? onward : done);
    });

  /** With no headset there is nothing to practise on, so learning the pictures is the whole lesson. */
  #leaveUnpractised() {
    const { go, isAdmin } = this.#session;
    this.#finish();
    return isAdmin ? go("user", this.#userId) : go("enrol");
  }

  #finish() {
    this.#session.askBeforeLeaving(null);
    forgetLesson(this.#userId);
  }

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
      await throwIfTokenEnded(this.#session, error);
      return this.#failed(error, this.#session.signal, () => this.#atHeadset(name), this.#teach);
    }
    return this.#done;
  }

  #chooseGesture = () =>
    ask(this.#signal, (answer, signal) =>
      gesturesScreen(this.#device, signal, this.#trials, this.#gesture, this.#pace, {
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
      seconds: this.#pace.secondsToTry(gesture),
      title: words("lesson.gestures.trying", { gesture: gestureAs("noun", gesture) }),
      // This tests the gesture, not the memory.
      note: this.#session.cues.shows ? pictureList(this.#pictures, words("lesson.teach.list")) : null,
    });
    if (reply instanceof Error) {
      return this.#failed(reply, this.#signal, () => this.#tryGesture(gesture), this.#chooseGesture);
    }
    if (!reply) return this.#chooseGesture;
    this.#trials.set(gesture, reply);
    this.#pace.learnFrom(reply, true);
    if (isPass(reply) && isAsTried(reply, gesture)) this.#gesture = gesture;
    else if (this.#gesture === gesture) this.#gesture = null;
    return this.#afterTry(gesture, reply);
  }

  #afterTry(gesture, reply) {
    const again = () => this.#tryGesture(gesture);
    const onward = this.#gesture
      ? words("lesson.gestures.practise", { gesture: gestureAs("noun", this.#gesture) })
      : words("lesson.gestures.go_on");
    const choices = [
      isPass(reply) && [onward, this.#practise],
      this.#moreTime(reply, again),
      [words("buttons.try_again"), again],
      [words("lesson.practice.change_gesture"), this.#chooseGesture],
    ];
    return this.#feedback(reply, { tried: gesture }, choices);
  }

  #practise = async () => {
    const reply = await this.#challenge(this.#gesture, { short: false, seconds: this.#pace.seconds });
    if (!reply) return this.#chooseGesture;
    if (reply instanceof Error) return this.#failed(reply, this.#signal, this.#practise, this.#chooseGesture);
    this.#pace.learnFrom(reply, false);
    if (isPass(reply)) this.#passedAt.push(reply.picture_seconds);
    // A pass says nothing about a faster pace.
    const passes = Math.min(PASSES, this.#passedAt.filter((seconds) => seconds <= this.#pace.seconds).length);
    if (isPass(reply) && passes === PASSES) return null;
    const choices = [
      this.#moreTime(reply, this.#practise),
      [words("lesson.practice.again"), this.#practise],
      [words("lesson.teach.review"), () => this.#review(this.#practise)],
      [words("lesson.practice.change_gesture"), this.#chooseGesture],
    ];
    return this.#feedback(reply, { score: words("lesson.practice.score", { passes, count: PASSES }) }, choices);
  };

  /** A choice for someone who may have answered too late to be seen at all, or null. */
  #moreTime(reply, again) {
    if (reply.finding !== "no_gesture" || this.#pace.isSlowest) return null;
    const slowly = () => {
      this.#pace.giveMoreTime();
      return again;
    };
    return [words("lesson.pace.more_time"), slowly];
  }

  /** Each choice is a label and a step. The first that there is stands out. */
  #feedback(reply, about, choices) {
    return ask(this.#signal, (answer, signal) => {
      const buttons = choices
        .filter(Boolean)
        .map(([label, step], index) => button(label, () => answer(step), index === 0 && "primary"));
      return feedbackScreen(reply, about, this.#pace, signal, buttons);
    });
  }

  /** Resolves with the reply, with its Problem, or with null if the wearer cancels. */
  async #challenge(gesture, { short, seconds, ...wording }) {
    const [device, { api, cues, stayAwake }] = [this.#device, this.#session];
    const gestures = gesture ? [gesture] : device.status.pictures.gestures;
    const started = await ask(this.#signal, (answer, signal) => {
      const start = () => answer(true);
      const back = button(words("buttons.back"), () => answer(false));
      whenWorn(device, signal, start);
      onEscape(signal, () => answer(false));
      return fitView(device, signal, { start, note: challengeNote(device, signal, gestures) }, back);
    });
    if (!started) return null;
    const url = path`/devices/${device.name}/practice`;
    const body = { pictures: this.#pictures, short, picture_seconds: seconds };
    const request = { mode: cues, isPractice: true, url, body, gestures, ...wording };
    return challenge(device, this.#signal, request, (answer, signal) => {
      every(1, signal, stayAwake);
      onEscape(signal, () => answer(null));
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

  /** Resolves with the daemon's account of the user, or with the key of the words for why there is none. */
  async #standing() {
    const { api, signal } = this.#session;
    const standing = await standingOf(this.#session, this.#userId);
    if (standing === "not_found") return "deleted";
    if (standing === "record_damaged") return "no_way_in";
    if (standing !== "forbidden") return standing;
    // An enroll token is refused once its hour is over, but may still ask whether an ID is taken.
    const plan = new URLSearchParams({ user_id: this.#userId, with_pin: true });
    const forecast = await api.get(`/enroll/check?${plan}`, signal).catch(() => ({}));
    signal.throwIfAborted();
    return forecast.creates ? "deleted" : "unchecked";
  }

  /** The key of the words for why these pictures would not let the user in, or null if they would. */
  #obstacle(standing) {
    if (typeof standing === "string") return standing;
    if (standing.deal_id !== this.#dealId) return "replaced";
    if (!standing.ways_in.some((way) => way.includes("pictures"))) return "no_way_in";
    return standing.locked_seconds > 0 ? "locked" : null;
  }

  /** Practice is nobody's attempt, so only the daemon can say whether the user is ready. */
  #done = async () => {
    const { go, isAdmin, signal } = this.#session;
    this.#finish();
    const standing = await this.#standing().catch((error) => {
      if (signal.aborted || error.code === "unauthorized") throw error;
      return "unchecked";
    });
    const obstacle = this.#obstacle(standing);
    const id = userText(this.#userId);
    const title = obstacle === "unchecked" ? "lesson.not_ready.unsure_title" : "lesson.not_ready.title";
    const verdict = obstacle
      ? { tone: "warn", symbol: "alert", title: phrase(title, { id }) }
      : { tone: "good", symbol: "tick", title: phrase("lesson.ready.title", { id }) };
    const view = message(
      { ...verdict, text: obstacle ? words(`lesson.not_ready.${obstacle}`) : this.#howToSignIn(standing) },
      button(words("lesson.ready.enrol_next"), () => go("enrol"), "primary"),
      isAdmin && obstacle !== "deleted" && button(words("lesson.ready.see_user"), () => go("user", this.#userId)),
    );
    if (obstacle !== "deleted") view.lastChild.before(paceNote(this.#pace, signal));
    show(view);
  };

  #howToSignIn({ ways_in: ways }) {
    const gestures = anyGesture(this.#gesture ? [this.#gesture] : []);
    const needsPin = !ways.some((way) => way.join() === "pictures");
    return [words("lesson.ready.text", { gestures }), needsPin && ` ${words("lesson.ready.with_pin")}`];
  }
}

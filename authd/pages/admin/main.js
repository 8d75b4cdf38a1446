// Signs the administrator in and out, and moves between the views.

import { takeFromAddress } from "../common/address.js";
import { Api, Problem } from "../common/api.js";
import { cueMode } from "../common/challenge.js";
import { isRevoking } from "../common/codes.js";
import { button, el, setChildren } from "../common/dom.js";
import { onScreenKeys } from "../common/keys.js";
import { askToken, every, message, onActivity, show, within } from "../common/steps.js";
import { attemptsView } from "./attempts.js";
import { forgetCredential, giveUp, keepCredential, keptCredential } from "./credential.js";
import { devicesView } from "./devices.js";
import { Drafts } from "./drafts.js";
import { enrolView } from "./enrol.js";
import { lessonView } from "./lesson.js";
import { Navigation } from "./navigation.js";
import { notify, withdrawStaleNotices } from "./parts.js";
import { policyView } from "./policy.js";
import { signInsView } from "./sign-ins.js";
import { ignoreSecondEnters, ignoreSecondTaps } from "./taps.js";
import { usersView, userView } from "./users.js";

const [LAST_ACTIVE, AT_KIOSK] = ["admin.lastActive", "admin.atKiosk"];
const CUES = "admin.cues";
const SIGN_IN_MINUTES = 1;
const CLOCK_SLACK_MS = 5000;
const IDLE_MINUTES = 5;
const IDLED = `Signed out after ${IDLE_MINUTES} idle minutes.`;
const VIEWS = {
  users: { tab: "Users", open: usersView },
  user: { tab: "Users", open: userView },
  enrol: { tab: "Enrol", open: enrolView },
  lesson: { tab: "Enrol", open: lessonView },
  attempts: { tab: "Attempts", open: attemptsView },
  signIns: { tab: "Sign-ins", open: signInsView },
  devices: { tab: "Devices", open: devicesView },
  policy: { tab: "Policy", open: policyView },
};
const TABS = { admin: ["users", "enrol", "attempts", "signIns", "devices", "policy"], enroll: ["enrol"] };
const REFUSALS = {
  unauthorized: "The token is unknown, revoked or expired.",
  forbidden: "That is not an admin or enroll token.",
};

const address = takeFromAddress();
if (address.has("cues")) sessionStorage.setItem(CUES, address.get("cues"));
const cues = cueMode(sessionStorage.getItem(CUES));
const device = address.get("device");
const [nav, tools, dock] = ["nav", "#tools", "#dock"].map((selector) => document.querySelector(selector));
const [main, idleWarning] = ["main", "#idle"].map((selector) => document.querySelector(selector));
const drafts = new Drafts();

// Stored, so that a tab which is reopened or woken later finds itself signed out.
const stayAwake = () => sessionStorage.setItem(LAST_ACTIVE, Date.now());
function isIdle(minutes = IDLE_MINUTES) {
  const elapsed = Date.now() - Number(sessionStorage.getItem(LAST_ACTIVE));
  // Once the clock has been set back, there is no telling how long it has been.
  return elapsed < -CLOCK_SLACK_MS || elapsed > minutes * 60_000;
}

function keysButton() {
  const toggle = button("Keys", () => {
    toggle.setAttribute("aria-expanded", !dock.toggleAttribute("hidden"));
    document.activeElement.scrollIntoView({ block: "nearest" });
  });
  toggle.setAttribute("aria-expanded", "false");
  toggle.addEventListener("mousedown", (event) => event.preventDefault());
  dock.append(onScreenKeys("letters", () => document.querySelector("input:focus:not([type=checkbox])")));
  return toggle;
}

/** Shows `first` and whatever follows. Resolves, once signed out, with the `reason` and the `place` left. */
function runSession(api, role, first) {
  const session = new AbortController();
  const navigation = new Navigation(first, drafts, open, session.signal);
  const go = (name, argument) => navigation.go(name, argument);
  let view = within(session.signal);
  let ending = null;

  function end(reason) {
    ending ??= { reason, place: navigation.place, isInLesson: isInLesson() };
    session.abort();
  }

  const isInLesson = () => navigation.place.name === "lesson" && navigation.question !== null;

  function report(error) {
    if (error.code === "unauthorized") end(REFUSALS.unauthorized);
    else if (error.name !== "AbortError" && !session.signal.aborted) notify(error.message, "bad");
  }

  async function open(place, { isRedraw = false } = {}) {
    // The history may be that of an earlier sign-in, with another role.
    if (!mayOpen(role, place)) return open({ name: TABS[role][0] });
    view.abort();
    view = within(session.signal);
    const { signal } = view;
    // The old view's buttons are dead now, and would swallow a tap while the new one loads.
    // For a redrawing it stays, with its buttons out of reach, so that typing can go on.
    if (!isRedraw) show();
    main.ariaBusy = isRedraw ? "true" : null;
    const { scrollTop } = main;
    notify("");
    const { tab: title, open: openView } = VIEWS[place.name];
    for (const tab of nav.children) tab.ariaCurrent = tab.textContent === title ? "page" : null;
    const shownFor = navigation.place;
    const forView = {
      api,
      go,
      signal,
      stayAwake,
      cues,
      device,
      drafts,
      isAdmin: role === "admin",
      // Draws the view again with its drafts, unless it has been left.
      redraw: () => navigation.place === shownFor && !session.signal.aborted && open(place, { isRedraw: true }),
      askBeforeLeaving: (question) => signal.aborted || (navigation.question = question),
      // For a change whose outcome must be told even if the view is left meanwhile.
      untilSignedOut: session.signal,
    };
    await openView(forView, place.argument).catch((error) => {
      if (signal.aborted) return;
      if (error.code === "unauthorized") return report(error);
      const retry = button("Try again", () => open(place), "primary");
      show(message({ tone: "warn", symbol: "alert", title: "Could not load this", text: error.message }, retry));
    });
    if (isRedraw && !signal.aborted) Object.assign(main, { ariaBusy: null, scrollTop });
  }

  // The handlers of buttons and forms leave their failures to this.
  const onFailure = (event) => {
    if (event.reason instanceof Problem || event.reason?.name === "AbortError") event.preventDefault();
    report(event.reason);
  };
  addEventListener("unhandledrejection", onFailure, { signal: session.signal });
  withdrawStaleNotices(session.signal);
  every(1, session.signal, () => {
    idleWarning.hidden = !isIdle(IDLE_MINUTES - 1);
    if (isIdle()) end(IDLED);
  });
  onActivity(session.signal, () => (isIdle() ? end(IDLED) : stayAwake()));
  // Drafts need no question here, as they are kept for the next sign-in.
  const signOut = button("Sign out", async () => {
    if (!isInLesson() || (await navigation.mayLeave())) end("Signed out.");
  });
  tools.append(signOut);
  setChildren(
    nav,
    TABS[role].map((name) => button(VIEWS[name].tab, () => go(name))),
  );
  open(first);

  return new Promise((resolve) => {
    session.signal.addEventListener("abort", () => {
      signOut.remove();
      idleWarning.hidden = true;
      main.ariaBusy = null;
      setChildren(nav);
      show();
      notify("");
      resolve(ending);
    });
  });
}

const mayOpen = (role, place) => TABS[role].some((name) => VIEWS[name].tab === VIEWS[place.name]?.tab);

// The tab stays marked as a kiosk's, because Back may bring it here again.
function returnToKiosk() {
  // Nobody may be there to answer a question about the drafts.
  interrupted = null;
  location.replace("/");
}

/** A full-screen kiosk has no address bar, so it must not be left on this page. */
async function signIn(remark) {
  const waiting = new AbortController();
  addEventListener("beforeunload", (event) => interrupted && event.preventDefault(), { signal: waiting.signal });
  const back = button("Back to the kiosk", returnToKiosk);
  if (sessionStorage.getItem(AT_KIOSK)) {
    tools.append(back);
    stayAwake();
    onActivity(waiting.signal, stayAwake);
    every(1, waiting.signal, () => isIdle(SIGN_IN_MINUTES) && !isRevoking() && returnToKiosk());
  }
  const credential = await askToken("Administration", "admin", remark);
  waiting.abort();
  back.remove();
  return credential;
}

// Where the last sign-in left drafts: its `role`, the `place`, and whether it `hadPin` among them.
let interrupted = null;

/** Runs one sign-in to its end, and resolves with what to say of it. */
async function useCredential(credential, place) {
  const api = new Api(credential.token);
  const reply = await api.get("/session").catch((problem) => problem);
  const { role, token_id: id, code = "forbidden" } = reply;
  if (!TABS[role]) {
    forgetCredential();
    const mustRevoke = credential.isFromCode && code !== "unauthorized";
    return [REFUSALS[code] ?? reply.message, " ", mustRevoke && (await giveUp(credential))];
  }
  keepCredential({ ...credential, id });
  stayAwake();
  const resumed = role === "admin" || interrupted?.role === role ? interrupted : null;
  if (!resumed) drafts.clear();
  const session = runSession(api, role, resumed?.place ?? place ?? { name: TABS[role][0] });
  if (resumed?.hadPin) notify("The PIN that was typed here was not saved. Type it again.", "warn");
  if (interrupted && !resumed) notify("What was typed under the admin role was dropped, as this is another.", "warn");

  const { reason, place: left, isInLesson } = await session;
  interrupted = drafts.isEmpty ? null : { role, place: left, hadPin: drafts.forgetSecrets() };
  forgetCredential();
  const isDeadAlready = reason === REFUSALS.unauthorized;
  return el(
    "span",
    { class: "farewell" },
    el("strong", {}, reason),
    isInLesson && " The lesson was not finished.",
    // A token that has ended can hand its newcomer over to no other.
    isInLesson && (isDeadAlready ? " An administrator can take it up again." : " Sign in to take it up again."),
    interrupted && " What you typed was not saved. Sign in again to go on with it",
    interrupted && sessionStorage.getItem(AT_KIOSK) && " before the kiosk's page returns",
    interrupted && (interrupted.hadPin ? ", apart from the PIN." : "."),
    !isDeadAlready && [" ", await giveUp({ ...credential, id })],
  );
}

/** Resolves with what to say of the sign-in that the page opens with, if it has one. */
async function begin() {
  const [given, kept] = [address.get("token"), keptCredential()];
  if (address.get("from") === "kiosk") sessionStorage.setItem(AT_KIOSK, "yes");
  // Whoever comes here from the kiosk's page, by its link or by Back, may not be the one who signed in.
  const cameByHistory = performance.getEntriesByType("navigation")[0]?.type === "back_forward";
  const isFromKiosk = address.get("from") === "kiosk" || (cameByHistory && sessionStorage.getItem(AT_KIOSK));
  if (kept && !given && !isFromKiosk && !isIdle()) return useCredential(kept, history.state);
  const outcome = kept && (await giveUp(kept));
  if (given) return useCredential({ token: given });
  return outcome && el("span", { class: "farewell" }, el("strong", {}, isIdle() ? IDLED : "Signed out."), " ", outcome);
}

ignoreSecondTaps();
ignoreSecondEnters();
tools.append(keysButton());
let remark = await begin();
while (true) remark = await useCredential(await signIn(remark));

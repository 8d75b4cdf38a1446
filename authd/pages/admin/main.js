// Signs the administrator in and out, and moves between the views.

import { takeFromAddress } from "../common/address.js";
import { Api, Problem } from "../common/api.js";
import { cueMode } from "../common/challenge.js";
import { button, setChildren } from "../common/dom.js";
import { onScreenKeys } from "../common/keys.js";
import { askToken, every, message, onActivity, show, within } from "../common/steps.js";
import { attemptsView } from "./attempts.js";
import { devicesView } from "./devices.js";
import { enrolView } from "./enrol.js";
import { lessonView } from "./lesson.js";
import { notify } from "./parts.js";
import { policyView } from "./policy.js";
import { signInsView } from "./sign-ins.js";
import { usersView, userView } from "./users.js";

const [TOKEN, LAST_ACTIVE, AT_KIOSK] = ["admin.token", "admin.lastActive", "admin.atKiosk"];
const CUES = "admin.cues";
const SIGN_IN_MINUTES = 1;
const CLOCK_SLACK_MS = 5000;
const IDLE_MINUTES = 5;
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

/** Resolves, once signed out, with the reason to show. */
function runSession(api, role) {
  const session = new AbortController();
  let view = within(session.signal);
  let reason = null;

  function end(why = null) {
    reason = why;
    session.abort();
  }

  function report(error) {
    if (error.code === "unauthorized") end(REFUSALS.unauthorized);
    else if (error.name !== "AbortError" && !session.signal.aborted) notify(error.message, "bad");
  }

  function go(name, argument) {
    view.abort();
    view = within(session.signal);
    const { signal } = view;
    // The old view's buttons are dead now, and would swallow a tap while the new one loads.
    show();
    notify("");
    for (const tab of nav.children) tab.ariaCurrent = tab.textContent === VIEWS[name].tab ? "page" : null;
    VIEWS[name]
      .open({ api, go, signal, stayAwake, cues, device, isAdmin: role === "admin" }, argument)
      .catch((error) => {
        if (signal.aborted) return;
        if (error.code === "unauthorized") return report(error);
        const retry = button("Try again", () => go(name, argument), "primary");
        show(
          message(
            { tone: "warn", symbol: "alert", title: "Could not load this", text: error.message },
            retry,
          ),
        );
      });
  }

  // The handlers of buttons and forms leave their failures to this.
  const onFailure = (event) => {
    if (event.reason instanceof Problem || event.reason?.name === "AbortError") event.preventDefault();
    report(event.reason);
  };
  addEventListener("unhandledrejection", onFailure, { signal: session.signal });
  const signOutIfIdle = () => isIdle() && end(`Signed out after ${IDLE_MINUTES} idle minutes.`);
  every(1, session.signal, signOutIfIdle);
  onActivity(session.signal, () => (isIdle() ? signOutIfIdle() : stayAwake()));
  const signOut = button("Sign out", () => end());
  tools.append(signOut);
  setChildren(
    nav,
    TABS[role].map((name) => button(VIEWS[name].tab, () => go(name))),
  );
  go(TABS[role][0]);

  return new Promise((resolve) => {
    session.signal.addEventListener("abort", () => {
      signOut.remove();
      setChildren(nav);
      notify("");
      resolve(reason);
    });
  });
}

function returnToKiosk() {
  sessionStorage.removeItem(AT_KIOSK);
  location.replace("/");
}

/** A full-screen kiosk has no address bar, so it must not be left on this page. */
async function signIn(remark) {
  const waiting = new AbortController();
  const back = button("Back to the kiosk", returnToKiosk);
  if (sessionStorage.getItem(AT_KIOSK)) {
    tools.append(back);
    stayAwake();
    onActivity(waiting.signal, stayAwake);
    every(1, waiting.signal, () => isIdle(SIGN_IN_MINUTES) && returnToKiosk());
  }
  const token = await askToken("Administration", "admin", remark);
  waiting.abort();
  back.remove();
  return token;
}

if (address.get("from") === "kiosk") {
  sessionStorage.setItem(AT_KIOSK, "yes");
  sessionStorage.removeItem(TOKEN);
}
tools.append(keysButton());
let token = address.get("token") || (isIdle() ? null : sessionStorage.getItem(TOKEN));
let remark = null;
while (true) {
  if (token) {
    const api = new Api(token);
    const { role, code = "forbidden", message: detail } = await api.get("/session").catch((problem) => problem);
    if (!TABS[role]) {
      remark = REFUSALS[code] ?? detail;
    } else {
      sessionStorage.setItem(TOKEN, token);
      stayAwake();
      remark = await runSession(api, role);
    }
  }
  sessionStorage.removeItem(TOKEN);
  token = await signIn(remark);
}

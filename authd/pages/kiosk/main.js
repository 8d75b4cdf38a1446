// Keeps the kiosk connected, and serves one person after another.

import { takeFromAddress } from "../common/address.js";
import { Api, Problem } from "../common/api.js";
import { cueMode, loadCues } from "../common/challenge.js";
import { revoke } from "../common/codes.js";
import { el, setChildren } from "../common/dom.js";
import { Device, sourceTag } from "../common/device.js";
import { askToken, message, pause, show, within } from "../common/steps.js";
import { isReworded, LANGUAGE, phrase, words } from "../common/wording.js";
import { ApplicationAttempts } from "./application.js";
import { onBadge } from "./badge.js";
import { showDemo } from "./demo.js";
import { askDevice, askId } from "./screens.js";
import { Visit } from "./visit.js";

const [TOKEN, DEVICE, CUES] = ["kiosk.token", "kiosk.device", "kiosk.cues"];
const IS_FROM_CODE = "kiosk.isFromCode";
const [DEMO, DEMO_PICTURES] = ["kiosk.demo", "kiosk.demoPictures"];
const RETRY_SECONDS = 1;
const REFUSALS = { unauthorized: "setup.bad_token", forbidden: "setup.wrong_role" };
const TAKEN_OVER = new Error("An application's attempt has taken the screen.");

Object.assign(document.documentElement, LANGUAGE);
document.title = document.getElementById("title").textContent = words("title");

const address = takeFromAddress();
if (address.has("device")) localStorage.setItem(DEVICE, address.get("device"));
if (address.has("cues")) localStorage.setItem(CUES, address.get("cues"));
if (address.has("pictures")) sessionStorage.setItem(DEMO_PICTURES, address.get("pictures"));
if (address.has("demo")) sessionStorage.setItem(DEMO, address.get("demo"));
else if (address.has("token")) sessionStorage.removeItem(DEMO);
const cues = localStorage.getItem(CUES) ?? "";

// With no history, Back cannot leave an administrator's session behind for the next person.
const adminLink = document.getElementById("admin");
adminLink.textContent = words("header.admin");
adminLink.addEventListener("click", (event) => {
  event.preventDefault();
  location.replace(adminLink.href);
});

/** Stores a token. One from a code that it displaces is revoked, since nobody else holds that. */
async function keep(token, isFromCode) {
  const earlier = localStorage.getItem(TOKEN);
  if (token === earlier) return;
  const mustRevoke = earlier && localStorage.getItem(IS_FROM_CODE) === "true";
  localStorage.setItem(TOKEN, token);
  localStorage.setItem(IS_FROM_CODE, Boolean(isFromCode));
  if (mustRevoke) await revoke(earlier);
}

async function connect(token, isFromCode) {
  const api = new Api(token);
  const session = await api.get("/session");
  if (session.role !== "verify") throw new Problem("forbidden", "The kiosk takes only a verify token.");
  // Only now, so that a link with a bad token cannot displace a good one.
  await keep(token, isFromCode);
  if (await isReworded()) location.reload();
  const devices = await api.get("/devices");
  if (!devices.length) throw new Problem("no_device", "The daemon has no device for this token.");
  const options = { isKiosk: true, hasCues: session.policy.pictures !== "off" };
  const device = new Device(api, session.device ?? (await chooseDevice(devices)), options);
  await device.during(new AbortController(), (signal) => serve(device, signal));
}

async function chooseDevice(devices) {
  const wanted = localStorage.getItem(DEVICE);
  if (devices.some(({ name }) => name === wanted)) return wanted;
  if (devices.length === 1 && wanted === null) return devices[0].name;
  const chosen = await askDevice(devices);
  localStorage.setItem(DEVICE, chosen);
  return chosen;
}

async function serve(device, signal) {
  const { name, source } = device.status.device;
  setChildren(document.getElementById("device"), el("span", {}, name), sourceTag(source));
  const demoToken = sessionStorage.getItem(DEMO);
  const handedOver = { from: "kiosk", device: name, cues, ...(demoToken && { token: demoToken }) };
  adminLink.hash = new URLSearchParams(handedOver);
  const showSecret =
    demoToken && source === "simulated" ? showDemo(new Api(demoToken), device, demoSecrets(), signal) : null;
  // A challenge tries again, and reports a failure.
  if (device.status.pictures.policy !== "off") loadCues(cueMode(cues)).catch(() => {});
  const attempts = new ApplicationAttempts(device, cueMode(cues));
  let userId = null;
  while (true) {
    const turn = within(signal);
    showSecret?.(userId);
    attempts.whenDue(turn.signal, Boolean(userId), () => turn.abort(TAKEN_OVER));
    try {
      userId = await (userId ? serveOne(device, userId, turn.signal) : askId(device, turn.signal));
    } catch (error) {
      if (error !== TAKEN_OVER) throw error;
      showSecret?.(null);
      userId = await untilBadge(signal, (shown) => attempts.show(shown));
    } finally {
      turn.abort();
    }
  }
}

/** An address that a terminal cut short must not stop the demo. */
function demoSecrets() {
  try {
    return new Map(Object.entries(JSON.parse(sessionStorage.getItem(DEMO_PICTURES))));
  } catch {
    return new Map();
  }
}

async function serveOne(device, userId, signal) {
  const claimed = document.getElementById("claimed");
  setChildren(claimed, phrase("header.claimed", { id: el("bdi", {}, userId) }));
  try {
    return await untilBadge(signal, (visit) => new Visit(device, userId, cueMode(cues), visit).run());
  } finally {
    setChildren(claimed);
  }
}

/** Runs `work(signal)`. Resolves with the next person's id, if their badge cut it short. */
async function untilBadge(signal, work) {
  const turn = within(signal);
  let [nextId, doubted] = [null, null];
  onBadge(turn.signal, (text) => {
    if (document.querySelector("main .recording")) return;
    const pinInput = document.querySelector("main .pad input");
    if (pinInput && text !== doubted) {
      // It may be a PIN from a very quick hand, and that must not be shown as an id. So ask for it twice.
      doubted = text;
      pinInput.dispatchEvent(new Event("badge"));
    } else {
      nextId = text;
      turn.abort();
    }
  });
  try {
    await work(turn.signal);
  } catch (error) {
    if (nextId === null) throw error;
  } finally {
    turn.abort();
  }
  return nextId;
}

function showOutage(error) {
  if (!(error instanceof Problem)) console.error(error);
  const text = words(error.code === "no_device" ? "outage.no_device" : "outage.reconnecting");
  if (document.querySelector("main [role=status]")?.textContent !== text) {
    show(message({ symbol: "wait", title: words("outage.title"), text }));
  }
}

let token = address.get("token") || localStorage.getItem(TOKEN);
let remark = null;
let isFromCode = false;
while (true) {
  if (!token) ({ token, isFromCode } = await askToken(words("setup.title"), "verify", remark));
  try {
    await connect(token, isFromCode);
  } catch (error) {
    if (error.code in REFUSALS) {
      if (token === localStorage.getItem(TOKEN)) localStorage.removeItem(TOKEN);
      // A code of another role has made a token that nobody else holds.
      if (isFromCode) revoke(token);
      isFromCode = false;
      // A stale link falls back on the stored token. Whoever brings an admin's has to be told.
      token = error.code === "unauthorized" ? localStorage.getItem(TOKEN) : null;
      remark = words(REFUSALS[error.code]);
    } else {
      showOutage(error);
      await pause(RETRY_SECONDS);
    }
  }
}

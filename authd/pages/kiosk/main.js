// Keeps the kiosk connected, and serves one person after another.

import { takeFromAddress } from "../common/address.js";
import { Api, Problem } from "../common/api.js";
import { cueMode, loadCues } from "../common/challenge.js";
import { el, setChildren } from "../common/dom.js";
import { Device, sourceTag } from "../common/device.js";
import { askToken, message, pause, show, within } from "../common/steps.js";
import { onBadge } from "./badge.js";
import { showDemo } from "./demo.js";
import { askDevice, askId } from "./screens.js";
import { Visit } from "./visit.js";

const [TOKEN, DEVICE, CUES] = ["kiosk.token", "kiosk.device", "kiosk.cues"];
const [DEMO, DEMO_PICTURES] = ["kiosk.demo", "kiosk.demoPictures"];
const RETRY_SECONDS = 1;

const address = takeFromAddress();
if (address.has("device")) localStorage.setItem(DEVICE, address.get("device"));
if (address.has("cues")) localStorage.setItem(CUES, address.get("cues"));
if (address.has("pictures")) sessionStorage.setItem(DEMO_PICTURES, address.get("pictures"));
if (address.has("demo")) sessionStorage.setItem(DEMO, address.get("demo"));
else if (address.has("token")) sessionStorage.removeItem(DEMO);
const cues = localStorage.getItem(CUES) ?? "";

// With no history, Back cannot leave an administrator's session behind for the next person.
const adminLink = document.getElementById("admin");
adminLink.addEventListener("click", (event) => {
  event.preventDefault();
  location.replace(adminLink.href);
});

async function connect(token) {
  const api = new Api(token);
  const devices = await api.get("/devices");
  // Only now, so that a link with a bad token cannot displace a good one.
  localStorage.setItem(TOKEN, token);
  if (!devices.length)
    throw new Problem("no_device", "No headset is set up. Add one to the daemon's settings.");
  const device = new Device(api, await chooseDevice(devices));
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
  let userId = null;
  while (true) {
    showSecret?.(userId);
    userId = userId ? await serveOne(device, userId, signal) : await askId(signal);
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

/** Resolves with the next person's id, if their badge cut this visit short. */
async function serveOne(device, userId, signal) {
  const claimed = document.getElementById("claimed");
  const visit = within(signal);
  let nextId = null;
  onBadge(visit.signal, (text) => {
    // A PIN must never be taken for an id, and a wearer in mid-capture must not be interrupted.
    if (document.querySelector("main input")) return false;
    if (!document.querySelector("main .recording")) {
      nextId = text;
      visit.abort();
    }
    return true;
  });
  setChildren(claimed, "ID ", el("bdi", {}, userId));
  try {
    await new Visit(device, userId, cueMode(cues), visit.signal).run();
  } catch (error) {
    if (nextId === null) throw error;
  } finally {
    visit.abort();
    setChildren(claimed);
  }
  return nextId;
}

function showOutage(error) {
  if (!(error instanceof Problem)) console.error(error);
  const text =
    error.code === "no_device" ? error.message : "The kiosk is reconnecting, and will carry on by itself.";
  if (document.querySelector("main [role=status]")?.textContent !== text) {
    show(message({ symbol: "wait", title: "Not available right now", text }));
  }
}

let token = address.get("token") || localStorage.getItem(TOKEN);
let remark = null;
while (true) {
  token ??= await askToken("Set up this kiosk", "verify", remark);
  try {
    await connect(token);
  } catch (error) {
    if (error.code === "unauthorized") {
      if (token === localStorage.getItem(TOKEN)) localStorage.removeItem(TOKEN);
      [token, remark] = [localStorage.getItem(TOKEN), "The token is unknown or revoked."];
    } else {
      showOutage(error);
      await pause(RETRY_SECONDS);
    }
  }
}

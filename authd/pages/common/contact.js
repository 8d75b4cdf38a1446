// Each electrode's contact: on a head seen as in a mirror, as a live trace, and as advice.

import { el, icon, setChildren, setText, svg } from "./dom.js";
import { allOf, hasWords, listOf, words } from "./wording.js";

const SITES = new Map([
  ["Fp1", { x: 98, y: 78 }],
  ["TP9", { x: 42, y: 138 }],
  ["AF7", { x: 90, y: 80 }],
  ["AF8", { x: 150, y: 80 }],
  ["TP10", { x: 198, y: 138 }],
]);
const FRAMES = {
  mindwave: "M47 122C34 4 206 4 193 122M48 106Q62 80 98 78M46 122v34",
  muse: "M42 138Q46 92 90 80Q120 73 150 80Q194 92 198 138",
};
const EYES = { open: "M94 123v5M146 123v5", closed: "M83 125q11 9 22 0M135 125q11 9 22 0" };
// Microvolts that take a trace most of the way to its edge; larger swings are squeezed, not cut off.
const TRACE_UV = 50;

const siteName = (electrode) => (SITES.has(electrode) ? words(`electrodes.${electrode}`) : electrode);
const siteNames = (electrodes) =>
  electrodes.length > 2 ? words("contact.several") : allOf(electrodes.map(siteName));
export const isGood = (contact) => contact.verdict === "good";
export const isStreaming = (status) => status.device.state === "streaming";
export const hasGoodContact = (status) => status.contact.length > 0 && status.contact.every(isGood);

/** For an administrator: the daemon's messages name electrodes as an engineer would. */
export const inPlainWords = (text) =>
  text.replace(/\w+( and \w+)*(?=:)/g, (electrodes) => siteNames(electrodes.split(" and ")));

/** What to do about the first poor electrode, if there is one. */
function faultAdvice({ contact }) {
  const verdict = contact.find((each) => !isGood(each))?.verdict;
  if (!verdict) return null;
  const alike = contact.filter((each) => each.verdict === verdict).map(({ electrode }) => electrode);
  return words("contact.advice", { sensors: siteNames(alike), fault: words(`contact.faults.${verdict}`) });
}

function adviceFor(status) {
  if (!isStreaming(status)) return words("contact.not_connected");
  return faultAdvice(status) ?? words(status.contact.length ? "contact.good" : "contact.waiting");
}

/** For a visitor: why a request ended with this error code. */
export function whyUnmeasured(code, status) {
  const key = `unmeasured.reasons.${code}`;
  return (code === "poor_signal" && faultAdvice(status)) || words(hasWords(key) ? key : "unmeasured.unknown");
}

function summaryOf({ contact }) {
  const sensors = contact.map((each) =>
    words(isGood(each) ? "contact.sensor_good" : "contact.sensor_poor", { sensor: siteName(each.electrode) }),
  );
  return words(sensors.length ? "contact.summary" : "contact.no_signal", { sensors: listOf(sensors) });
}

function marker(contact) {
  const site = SITES.get(contact.electrode);
  if (!site) return null;
  return svg(
    "g",
    { class: `sensor ${isGood(contact) ? "good" : "poor"}`, transform: `translate(${site.x} ${site.y})` },
    svg("circle", { r: 17 }),
    icon(isGood(contact) ? "tick" : "alert", { x: -12, y: -12, width: 24, height: 24, class: "mark" }),
  );
}

function trace(contact) {
  const points = contact.trace_uv.map((uv, index) => `${index},${(-Math.tanh(uv / TRACE_UV)).toFixed(2)}`);
  const viewBox = `0 -1.1 ${Math.max(1, points.length - 1)} 2.2`;
  return el(
    "div",
    { class: isGood(contact) ? "good" : "poor" },
    el("span", {}, siteName(contact.electrode), " ", el("small", {}, contact.electrode)),
    svg("svg", { viewBox, preserveAspectRatio: "none" }, svg("polyline", { points: points.join(" ") })),
  );
}

/** Three elements that follow the device until `signal`. */
export function contactViews(device, signal) {
  const frame = svg("path", { class: "frame" });
  const [face, sensors] = [svg("path", { class: "features" }), svg("g")];
  const head = svg(
    "svg",
    { class: "head", viewBox: "0 0 240 240", role: "img" },
    svg("path", { class: "skin", d: "M54 116c-20-10-22 36 2 42M186 116c20-10 22 36-2 42" }),
    svg("path", {
      class: "skin",
      d: "M120 38c46 0 68 32 68 80 0 52-28 94-68 94s-68-42-68-94c0-48 22-80 68-80z",
    }),
    face,
    frame,
    sensors,
  );
  const traces = el("div", { class: "traces", "aria-hidden": "true" });
  const advice = el("p", { role: "status" });
  device.watch(signal, (status) => {
    head.setAttribute("aria-label", summaryOf(status));
    const eyes = status.capture?.eyes_closed ? EYES.closed : EYES.open;
    face.setAttribute("d", `${eyes}M120 136l-6 20h9M102 176q18 12 36 0`);
    frame.setAttribute("d", FRAMES[status.device.headset] ?? "");
    setChildren(sensors, status.contact.map(marker));
    setChildren(traces, status.contact.map(trace));
    advice.className = `advice ${hasGoodContact(status) ? "good" : "poor"}`;
    setText(advice, adviceFor(status));
  });
  return { head, traces, advice };
}

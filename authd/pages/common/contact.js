// Each electrode's contact: on a head seen as in a mirror, as a live trace, and as advice.

import { el, icon, setChildren, setText, svg } from "./dom.js";

const SITES = new Map([
  ["Fp1", { name: "Forehead", x: 98, y: 78 }],
  ["TP9", { name: "Left ear", x: 42, y: 138 }],
  ["AF7", { name: "Left forehead", x: 90, y: 80 }],
  ["AF8", { name: "Right forehead", x: 150, y: 80 }],
  ["TP10", { name: "Right ear", x: 198, y: 138 }],
]);
const FRAMES = {
  mindwave: "M47 122C34 4 206 4 193 122M48 106Q62 80 98 78M46 122v34",
  muse: "M42 138Q46 92 90 80Q120 73 150 80Q194 92 198 138",
};
const EYES = { open: "M94 123v5M146 123v5", closed: "M83 125q11 9 22 0M135 125q11 9 22 0" };
// Microvolts that take a trace most of the way to its edge; larger swings are squeezed, not cut off.
const TRACE_UV = 50;

const siteName = (electrode) => SITES.get(electrode)?.name ?? electrode;
const siteNames = (electrodes) =>
  electrodes.length > 2 ? "Several sensors" : electrodes.map(siteName).join(" and ");
export const isGood = (contact) => contact.verdict === "good";
export const isStreaming = (status) => status.device.state === "streaming";
export const hasGoodContact = (status) => status.contact.length > 0 && status.contact.every(isGood);

/** The daemon's messages name electrodes as an engineer would. */
export const inPlainWords = (text) =>
  text.replace(/\w+( and \w+)*(?=:)/g, (electrodes) => siteNames(electrodes.split(" and ")));

function adviceFor(status) {
  if (!isStreaming(status)) return "The headset is not connected. Check that it is switched on and charged.";
  if (!status.contact.length) return "Waiting for signal…";
  if (hasGoodContact(status)) return "Contact is good.";
  const [{ hint }] = status.contact.filter((contact) => !isGood(contact));
  const alike = status.contact.filter((contact) => contact.hint === hint);
  return `${siteNames(alike.map(({ electrode }) => electrode))}: ${hint}.`;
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
    const states = status.contact.map(
      (each) => `${siteName(each.electrode)} ${isGood(each) ? "good" : "poor"}`,
    );
    head.setAttribute("aria-label", `Contact: ${states.join(", ") || "no signal"}`);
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

// Pieces that the admin's views share.

import { actions, button, el, heading, secretInput, setChildren } from "../common/dom.js";

const PAGE_SIZE = 20;
const HEADSETS = { mindwave: "MindWave", muse: "Muse" };
const TIME = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });
let fieldCount = 0;

export const headsetName = (headset) => HEADSETS[headset] ?? headset;
export const time = (iso) => el("time", { datetime: iso, title: iso }, TIME.format(new Date(iso)));
export const counted = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;
export const userText = (text) => el("bdi", {}, text);
export const titled = (title, ...tools) => el("div", { class: "titled" }, heading(title), tools);
export const card = (title, ...content) => el("section", { class: "card" }, el("h2", {}, title), content);
export const alarms = (texts) => texts.map((text) => el("p", { class: "alarm warn" }, text));

/** Tells of the learned visits that went with a secret. It begins with a space, or is empty. */
export const droppedVisits = (number, secret) =>
  number > 0 ? ` Dropped ${counted(number, "visit")} that the old ${secret} had confirmed.` : "";

export function notify(text, tone = "good") {
  const notice = document.getElementById("notice");
  notice.className = tone;
  notice.textContent = text;
}

/** A failure's notice goes at the next try, and the warning of a lost PIN once another is typed. */
export function withdrawStaleNotices(signal) {
  const withdraw = (tone) => document.getElementById("notice").className === tone && notify("");
  const [main, options] = [document.querySelector("main"), { capture: true, signal }];
  // Enter in a form clicks its button too.
  main.addEventListener("click", ({ target }) => target.closest("button") && withdraw("bad"), options);
  main.addEventListener("input", ({ target }) => target.type === "password" && withdraw("warn"), options);
}

export function field(label, control, help) {
  control.id = `field-${++fieldCount}`;
  if (help) control.setAttribute("aria-describedby", `${control.id}-help`);
  return el(
    "div",
    { class: "field" },
    el("label", { for: control.id }, label),
    control,
    help && el("p", { class: "quiet", id: `${control.id}-help` }, help),
  );
}

export const select = (labels, chosen, attributes = {}) =>
  el(
    "select",
    attributes,
    labels.map(([value, label]) => el("option", { value, selected: value === chosen }, label)),
  );

/** A PIN, typed twice. A form with two that differ does not submit. */
export function newPinFields(drafts, required, help) {
  const [pin, again] = [0, 1].map(() => secretInput({ required: false, minlength: 4, maxlength: 64 }));
  pin.required = required;
  const compare = () => again.setCustomValidity(pin.value === again.value ? "" : "The two PINs differ.");
  for (const input of [pin, again]) input.addEventListener("input", compare);
  // The browser checks minlength only against typing, which on-screen keys are not.
  pin.pattern = ".{4,}";
  pin.title = "At least 4 characters";
  drafts.follow("pin", pin);
  drafts.follow("pinAgain", again);
  return { pin, fields: [field("New PIN", pin, help), field("PIN again", again)] };
}

export const facts = (values) =>
  el(
    "dl",
    {},
    Object.entries(values).map(([name, value]) => value != null && [el("dt", {}, name), el("dd", {}, value)]),
  );

/** `columns` maps each title to a function from an item to its cell. */
export function table(label, columns, items, whenEmpty) {
  const head = el(
    "tr",
    {},
    Object.keys(columns).map((title) => el("th", { scope: "col" }, title)),
  );
  const row = (item) =>
    el(
      "tr",
      {},
      Object.entries(columns).map(([title, cell]) => el("td", { "data-title": title }, cell(item))),
    );
  return el(
    "div",
    { class: "table", role: "group", "aria-label": label, tabindex: 0 },
    items.length
      ? el("table", {}, el("thead", {}, head), el("tbody", {}, items.map(row)))
      : el("p", {}, whenEmpty),
  );
}

/** Fetches the first page; resolves with a table and buttons that fetch the others. */
export async function paged({ api, signal }, url, filters, tableOf) {
  const [rows, range] = [el("div"), el("span", { class: "quiet", role: "status" })];
  let offset = 0;
  const previous = button("Previous", () => load(offset - PAGE_SIZE));
  const next = button("Next", () => load(offset + PAGE_SIZE));
  const pager = el("div", { class: "actions pager" }, range, previous, next);

  async function load(from) {
    const query = new URLSearchParams({ ...filters, limit: PAGE_SIZE, offset: from });
    const { items, total } = await api.get(`${url}?${query}`, signal);
    // Rows have gone since the last page was fetched.
    if (!items.length && from > 0) return load(Math.max(0, from - PAGE_SIZE));
    offset = from;
    setChildren(rows, tableOf(items));
    range.textContent = `${offset + 1} to ${offset + items.length} of ${total}`;
    previous.disabled = offset === 0;
    next.disabled = offset + PAGE_SIZE >= total;
    pager.hidden = previous.disabled && next.disabled;
  }

  await load(0);
  return [rows, pager];
}

export function closeDialogs() {
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
}

/** Resolves with whether the administrator went ahead. It is outside <main>, which a lesson may redraw. */
export function confirmed(title, text, verb, refusal = "Keep") {
  closeDialogs();
  const dialog = el(
    "dialog",
    { class: "card", "aria-labelledby": "question" },
    el("h2", { id: "question" }, title),
    el("p", {}, text),
    actions(
      button(refusal, () => dialog.close()),
      button(verb, () => dialog.close("yes"), "danger"),
    ),
  );
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue === "yes");
    });
  });
}

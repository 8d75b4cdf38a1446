// Builds elements. Strings become text nodes, so nothing a user typed is ever parsed as markup.

const ICONS = {
  tick: "M5 12.5l4.5 4.5L19 7.5",
  cross: "M6.5 6.5l11 11M17.5 6.5l-11 11",
  alert: "M12 5.5v8M12 18v.1",
  lock: "M6 11h12v9H6zM8.5 11V8a3.5 3.5 0 0 1 7 0v3",
  wait: "M12 3.5a8.5 8.5 0 1 0 .01 0zM12 7.5V12l3 2",
  earphones:
    "M4 15v-3a8 8 0 0 1 16 0v3M4 14h3.5v6H5.5A1.5 1.5 0 0 1 4 18.5zM20 14h-3.5v6h2a1.5 1.5 0 0 0 1.5-1.5z",
  erase: "M9 5h12v14H9l-6-7zM12 9.5l5 5M17 9.5l-5 5",
  shift: "M12 4l8 9h-4.5v7h-7v-7H4z",
};

/** An attribute `onclick` adds a listener. Attributes and children that are false or null are left out. */
function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) node.setAttribute(name, value === true ? "" : value);
  }
  setChildren(node, children);
  return node;
}

export function setChildren(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter((child) => child !== false && child != null));
}

export const el = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const icon = (name, attributes = {}) =>
  svg(
    "svg",
    { class: "icon", viewBox: "0 0 24 24", "aria-hidden": "true", ...attributes },
    svg("path", { d: ICONS[name] }),
  );

export const button = (label, onclick, kind = null) =>
  el("button", { type: "button", class: kind, onclick }, label);

export const submitButton = (label) => el("button", { class: "primary" }, label);

export const actions = (...buttons) => el("div", { class: "actions" }, buttons);

export const heading = (...text) => el("h1", { tabindex: -1 }, text);

export const tag = (text, tone = "") => el("span", { class: `tag ${tone}` }, text);

export function form(attributes, submit, ...children) {
  const onsubmit = (event) => {
    event.preventDefault();
    submit();
  };
  return el("form", { autocomplete: "off", onsubmit, ...attributes }, children);
}

const VERBATIM = { required: true, autocapitalize: "none", spellcheck: "false" };

export const idInput = (attributes) => el("input", { ...VERBATIM, maxlength: 128, ...attributes });

/** As a one-time code, which browsers do not offer to save. */
export const secretInput = (attributes) =>
  el("input", { ...VERBATIM, type: "password", autocomplete: "one-time-code", ...attributes });

/** A screen reader speaks every write to a live region, even of the same words. */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

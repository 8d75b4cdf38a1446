// The visitors' words, from wording.toml and the site's own file. They only ever become text nodes.

const RETRY_MS = 1000;
const RIGHT_TO_LEFT = ["Adlm", "Arab", "Hebr", "Nkoo", "Rohg", "Syrc", "Thaa"];

/** Without words there is nothing to show, so this waits for a daemon that is restarting. */
async function download() {
  while (true) {
    try {
      const response = await fetch("/wording.json");
      if (response.ok) return await response.json();
    } catch {}
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}

const wording = await download();
const { language } = wording;
const [plurals, numbers] = [new Intl.PluralRules(language), new Intl.NumberFormat(language)];

/** The attributes for an element that holds these words. */
export const LANGUAGE = {
  lang: language,
  dir: RIGHT_TO_LEFT.includes(new Intl.Locale(language).maximize().script) ? "rtl" : "ltr",
};
export const SITE_CONSENT = wording.site_consent;

const entryOf = (key) => key.split(".").reduce((table, name) => table?.[name], wording);

export const keysOf = (table) => Object.keys(entryOf(table));
export const hasWords = (key) => entryOf(key) !== undefined;

/** The text as a list of children, so that a value may be an element. `count` picks the plural form. */
export function phrase(key, values = {}) {
  const entry = entryOf(key);
  const text = typeof entry === "string" ? entry : (entry[plurals.select(values.count)] ?? entry.other);
  const filled = (value) => (typeof value === "number" ? numbers.format(value) : value);
  return text.split(/\{(\w+)\}/).map((part, index) => (index % 2 ? filled(values[part]) : part));
}

export const words = (key, values) => phrase(key, values).join("");

export const allOf = (texts) => new Intl.ListFormat(language).format(texts);
export const anyOf = (texts) => new Intl.ListFormat(language, { type: "disjunction" }).format(texts);
export const listOf = (texts) => new Intl.ListFormat(language, { type: "unit" }).format(texts);

/** As m:ss, or h:mm:ss. */
export function asClock(seconds) {
  const parts = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60, seconds % 60];
  return parts
    .slice(parts[0] ? 0 : 1)
    .map((part, index) => part.toLocaleString(language, { minimumIntegerDigits: index ? 2 : 1 }))
    .join(":");
}

/** Nobody is there to reload a kiosk once its daemon has restarted with other words. */
export async function isReworded() {
  return JSON.stringify(await download()) !== JSON.stringify(wording);
}

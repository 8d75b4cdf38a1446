// The pictures and their spoken names. The daemon forbids caching, so they are kept in memory.

import { Problem } from "./api.js";
import { el } from "./dom.js";
import { keysOf, words } from "./wording.js";

export const PRACTICE_NOTICE = "practice";
const NAMES = keysOf("pictures");
const SPEECH_HZ = 48_000;

const fileOf = (name, type) => `/static/pictures/${encodeURIComponent(name)}.${type}`;

const drawing = (name) => el("img", { src: fileOf(name, "svg"), alt: "", draggable: "false" });

export const captionOf = (name) => words(`pictures.${name}`);

/** A row of named pictures. `wrap` may put each inside something else. */
export const pictureList = (names, label, wrap = (_name, content) => content) =>
  el(
    "ul",
    { class: "pictures", "aria-label": label },
    names.map((name) => el("li", {}, wrap(name, [drawing(name), el("span", {}, captionOf(name))]))),
  );

/** Gives a function that resolves with a map by name. It loads once, or again after a failure. */
function loader(what, names, load) {
  let loading = null;
  return () =>
    (loading ??= Promise.all(names.map(async (name) => [name, await load(name)])).then(
      (entries) => new Map(entries),
      () => {
        loading = null;
        throw new Problem("deck_unavailable", `The page could not load the ${what}.`);
      },
    ));
}

export const loadDrawings = loader("pictures", NAMES, async (name) => {
  const image = drawing(name);
  await image.decode();
  return image;
});

/** The map also has the sentence that announces a practice. */
export const loadSpeech = loader("spoken names", [...NAMES, PRACTICE_NOTICE], async (name) => {
  const file = await (await fetch(fileOf(name, "ogg"))).arrayBuffer();
  // An offline context needs no touch or key first.
  return new OfflineAudioContext(1, 1, SPEECH_HZ).decodeAudioData(file);
});

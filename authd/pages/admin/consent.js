// What a person agrees to before they are enrolled.

import { actions, button, el, form, heading, submitButton } from "../common/dom.js";
import { anyOf, LANGUAGE, phrase, SITE_CONSENT, words } from "../common/wording.js";

function shippedPoints(policy, isReplacing) {
  const point = (name, values) => words(`consent.points.${name}`, values);
  const secrets = ["pictures", "pin"]
    .filter((secret) => policy[secret] !== "off")
    .map((secret) => words(`consent.secrets.${secret}`));
  return [
    point("recording", { count: policy.enroll_seconds }),
    point("template"),
    policy.pictures !== "off" && point("pictures"),
    secrets.length > 0 && point("learning", { secrets: anyOf(secrets) }),
    isReplacing && point("replacing"),
    point("rights"),
  ].filter(Boolean);
}

export function consentScreen({ userId, policy, isReplacing }, onAgree, onBack) {
  const points = SITE_CONSENT.length ? SITE_CONSENT : shippedPoints(policy, isReplacing);
  return form(
    { class: "card narrow", ...LANGUAGE },
    onAgree,
    heading(phrase("consent.title", { id: el("bdi", {}, userId) })),
    el(
      "ul",
      {},
      points.map((point) => el("li", {}, point)),
    ),
    el(
      "label",
      { class: "agree" },
      el("input", { type: "checkbox", required: true }),
      words("consent.agree"),
    ),
    actions(submitButton(words("buttons.continue")), button(words("buttons.back"), onBack)),
  );
}

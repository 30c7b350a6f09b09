// The banner: the result's finding as the server words it, the figures that qualify it, and the warnings.

import { button, html, list } from "../dom.js";
import { chance, counted, hasPosition, millimetres } from "../format.js";
import { ballWords, referencedBall } from "../references/position.js";
import { reworded } from "../wording.js";
import { isDiffuse, likelyOutflow, likelyTerritories } from "./probabilities.js";

/** How each status looks. None is green: that would read as "healthy", or as "certain". */
export const STATUSES = {
  located: {
    sign: "◉",
    title: "Located",
    meaning: "The likeliest place, with its probability and a 95% radius.",
  },
  not_evident: {
    sign: "?",
    title: "Not evident",
    meaning: "No pattern of ischemia shows. That does not mean healthy.",
  },
  no_claim: {
    sign: "–",
    title: "Nothing claimed",
    meaning: "This ECG cannot answer the question, and the reason is given.",
  },
};

/** How `located` looks where the question was whether there is anything at all. */
const EVIDENT = { sign: "!", title: "Evident" };

/** @param {Result} result */
export const isLocated = (result) => result.finding?.status === "located";

/** These are shown with the references. @param {Result["warnings"][number]} warning */
export const isAboutReferences = ({ code, message }) =>
  code.includes("reference") || message.startsWith("references[");

/** @param {{sign: string, title: string}} status */
export const badge = ({ sign, title }) =>
  html("span", { class: "badge" }, html("i", { "aria-hidden": "true" }, sign), title);

/** @param {Result} result */
function errorBar({ uncertainty, ischemia, regions, alternatives: { length } }) {
  const bar = uncertainty
    ? `${ischemia ? "Its centre is within" : "Within"} ${millimetres(uncertainty.radius_95_cm)}, 95% of times ${regions ? "on simulated bodies" : "in simulations"}.`
    : "No error bar: this fit supports none.";
  return length === 0
    ? bar
    : `${bar} ${counted(length, "other place")} ${length === 1 ? "fits" : "fit"} nearly as well.`;
}

/** Words what qualifies a place: the side or the artery, the error bar, and where to pace next.
 * @param {Card} card @param {Result} result @param {string} referenceUnit */
function keyFigures(card, result, referenceUnit) {
  const { outflow, ischemia, fit } = result;
  const [side, ball] = [likelyOutflow(result)?.[0], referencedBall(result)];
  // With patterns, the finding names the artery itself.
  const artery = !ischemia?.patterns && likelyTerritories(result)?.[0];
  const sideWords =
    side &&
    outflow &&
    `If an outflow tract (${chance(outflow.probability)}), the ${side.name.toLowerCase()} one: ${chance(side.probability)}. `;
  return html(
    "div",
    {},
    html(
      "p",
      {},
      html("strong", {}, sideWords, artery && `${artery.name} territory: ${chance(artery.probability)}. `),
      hasPosition(card) && errorBar(result),
      fit.verdict === "approximate" && " The model gives this ECG only roughly.",
    ),
    ball && html("p", {}, html("strong", {}, `Among the references: ${ballWords(ball, referenceUnit)}.`)),
  );
}

/** @param {Card} card @param {Result} result @param {string} referenceUnit @param {Node} actions @param {() => void} [onOverrule] */
export function verdictBanner(card, result, referenceUnit, actions, onOverrule) {
  const { status, reason, text } = result.finding ?? {
    status: "no_claim",
    text: "An older release answered this job.",
  };
  // The warning that explains the finding is its second sentence.
  const explains = result.warnings.find(({ code }) => code === (reason ?? status));
  const warnings = result.warnings
    .filter((warning) => warning !== explains && !isAboutReferences(warning))
    .map(({ message }) => reworded(message));
  if (!result.fit.converged && isLocated(result))
    warnings.push("The search stopped before it had converged.");
  const isEvident = status === "located" && Boolean(result.ischemia);
  const words = html(
    "div",
    {},
    html("h2", {}, badge(isEvident ? EVIDENT : STATUSES[status]), " ", html("span", {}, reworded(text))),
    isLocated(result) && !isDiffuse(result) && keyFigures(card, result, referenceUnit),
    explains && html("p", {}, reworded(explains.message)),
    warnings.length > 0 && list(warnings, { class: "warnings", "aria-label": "Warnings" }),
    onOverrule &&
      reason === "normal_beat" &&
      button("Locate it as a ventricular beat", onOverrule, { class: "overrule" }),
  );
  return html(
    "section",
    { class: `panel verdict ${isEvident ? "evident" : status}`, tabindex: -1, "aria-label": "Verdict" },
    words,
    actions,
  );
}

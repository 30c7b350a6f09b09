// The panel that shows where: in a whole heart, or in one tissue.

import { html, list, panel } from "../dom.js";
import { closeUp } from "../draw/closeup.js";
import { placeDrawing } from "../draw/place.js";
import { territoryFigure } from "../heart/territories.js";
import { alternativeLabel, placeFacts } from "./facts.js";
import { oddsTable } from "./odds.js";
import { isFinding, wasSought } from "./verdict.js";

/** @import { Mark, Scene } from "../draw/marks.js" */
/** @import { Atlas } from "../heart/atlas.js" */

// A larger region is plain to see in the tissue itself.
const CLOSE_UP_BELOW_CM = 0.3;

/** @param {Result} result @param {Site | undefined} truth @returns {Scene} */
function sceneOf(result, truth) {
  const focus = result.parameters;
  /** @type {Mark[]} */
  const marks = truth ? [{ kind: "truth", site: truth }] : [];
  if (!isFinding(result)) return { focus, marks: [...marks, { kind: "doubtful", site: focus }] };
  for (const [index, other] of result.alternatives.entries()) {
    marks.unshift({ kind: "alternative", site: other.parameters, label: alternativeLabel(index) });
  }
  for (const site of result.beat?.estimates ?? []) marks.unshift({ kind: "single", site });
  marks.push({ kind: "estimate", site: focus });
  return {
    focus,
    marks,
    radius95Cm: result.uncertainty?.radius_95_cm,
    segment: result.place?.segment,
    probabilities: result.map?.probability,
  };
}

/** @param {Card} card @param {Result} result @param {Node | null} searched Where the search ended. */
function noPlacePanel(card, result, searched) {
  const why = wasSought(result)
    ? "None is given. A search always ends somewhere, even where no place explains the ECG."
    : result.ischemia
      ? "None is given, as no ischemia is claimed. That says nothing of whether the heart is healthy."
      : "None is given. An origin needs an ectopic or a paced beat; ischemia is the other question, above.";
  const limits = html(
    "div",
    { class: "unprinted" },
    html("h3", {}, "Limits of this model"),
    list(card.limits),
  );
  return panel(
    "Place",
    { class: searched ? "place" : "place unsought" },
    html("p", {}, why),
    limits,
    searched,
  );
}

/** @param {Atlas} atlas @param {Result} result @param {Scene} scene @param {Node} drawing @param {Node} facts */
function heartPanel(atlas, { regions, ischemia }, scene, drawing, facts) {
  const regionOdds = oddsTable(ischemia ? "Region of the centre" : "Region", regions ?? []);
  if (!ischemia) {
    return panel("Place", { class: "place" }, drawing, html("div", { class: "findings" }, regionOdds, facts));
  }
  const arteries = Object.entries(ischemia.territories)
    .map(([name, probability]) => ({ name, probability }))
    .sort((one, other) => other.probability - one.probability);
  const findings = html(
    "div",
    { class: "findings" },
    territoryFigure(atlas, scene, ischemia.territories),
    html("div", {}, oddsTable("Coronary territory", arteries), regionOdds),
  );
  return panel("Place", { class: "place" }, drawing, html("div", {}, findings, facts));
}

/** @param {Card} card @param {Atlas | null} atlas @param {Result} result @param {Site | undefined} truth */
export function placePanel(card, atlas, result, truth) {
  if (!wasSought(result)) return noPlacePanel(card, result, null);
  const scene = sceneOf(result, truth);
  const drawing = placeDrawing(card, atlas);
  drawing.show(scene);
  const facts = placeFacts(result, truth);
  if (!isFinding(result)) {
    const summary = html("summary", {}, "Show where the search ended. It is not a finding.");
    return noPlacePanel(card, result, html("details", {}, summary, drawing.element, facts));
  }
  if (atlas) return heartPanel(atlas, result, scene, drawing.element, facts);
  const { uncertainty } = result;
  const magnified =
    uncertainty && uncertainty.radius_95_cm < CLOSE_UP_BELOW_CM && closeUp(card, scene, uncertainty);
  return panel(
    "Place",
    { class: "place" },
    drawing.element,
    html("div", { class: "beside" }, facts, magnified),
  );
}

// The panel that shows where: in a whole heart, or in one tissue.

import { html, list, panel } from "../dom.js";
import { closeUp } from "../draw/closeup.js";
import { placeDrawing } from "../draw/place.js";
import { chance, hasLengths } from "../format.js";
import { territoryFigure } from "../heart/territories.js";
import { alternativeLabel, placeFacts } from "./facts.js";
import {
  isDiffuse,
  likelyOutflow,
  likelyTerritories,
  patternTable,
  probabilityTable,
} from "./probabilities.js";
import { isLocated } from "./verdict.js";

/** @import { Mark, Scene } from "../draw/marks.js" */
/** @import { Atlas } from "../heart/atlas.js" */

// A larger region is plain to see in the tissue itself.
const CLOSE_UP_BELOW_CM = 0.3;

/** @param {Result} result @param {Site | undefined} truth @returns {Scene} */
function resultScene(result, truth) {
  const focus = result.parameters;
  /** @type {Mark[]} */
  const marks = truth ? [{ kind: "truth", site: truth }] : [];
  if (!isLocated(result)) return { focus, marks: [...marks, { kind: "doubtful", site: focus }] };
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

/** @param {Card} card @param {Atlas | null} atlas @param {Result} result @param {Site | undefined} truth */
function noPlacePanel(card, atlas, result, truth) {
  // For one tissue, where a failed search ended helps a modeller to see why.
  const searched = !atlas && placeDrawing(card, null);
  if (searched) searched.show(resultScene(result, truth));
  const summary = html("summary", {}, "Show where the search ended. It is not a finding.");
  return panel(
    "No place is given",
    { class: searched ? "place" : "place unsought" },
    result.finding?.status !== "no_claim" && patternTable(result),
    html("div", { class: "unprinted" }, html("h3", {}, "Limits of this model"), list(card.limits)),
    searched && html("details", {}, summary, searched.element, placeFacts(card, result, truth)),
  );
}

/** Lays out the probabilities and numbers under the heart, in two columns.
 * @param {Atlas} atlas @param {Result} result @param {Scene} scene @param {Node} facts */
function heartFindings(atlas, result, scene, facts) {
  const { ischemia, outflow } = result;
  const [sides, arteries] = [likelyOutflow(result), likelyTerritories(result)];
  const regions = probabilityTable(ischemia ? "Region of the centre" : "Region", result.regions ?? []);
  const artery = ischemia?.patterns ? "Artery, if one is occluded" : "Artery";
  const columns = ischemia
    ? [
        [patternTable(result), arteries && probabilityTable(artery, arteries), regions],
        [territoryFigure(atlas, scene, ischemia.territories)],
      ]
    : [
        [regions],
        [
          outflow &&
            sides &&
            probabilityTable(`Side, if an outflow tract (${chance(outflow.probability)})`, sides),
          facts,
        ],
      ];
  return html(
    "div",
    { class: "findings" },
    ...columns.map((column) => html("div", {}, ...column)),
    ischemia && facts,
  );
}

/** @param {Card} card @param {Atlas | null} atlas @param {Result} result @param {Site | undefined} truth
 * @param {Node | null} exports */
export function placePanel(card, atlas, result, truth, exports) {
  if (!isLocated(result) || isDiffuse(result)) return noPlacePanel(card, atlas, result, truth);
  const scene = resultScene(result, truth);
  const drawing = placeDrawing(card, atlas);
  drawing.show(scene);
  const facts = placeFacts(card, result, truth);
  if (atlas) {
    const title = atlas.isPersonal ? `Place in ${card.name}, in its own frame` : "Place in the mean heart";
    return panel(
      title,
      { class: "place" },
      drawing.element,
      heartFindings(atlas, result, scene, facts),
      exports,
    );
  }
  const { uncertainty } = result;
  const magnified =
    uncertainty &&
    hasLengths(card, ["x", "y"]) &&
    uncertainty.radius_95_cm < CLOSE_UP_BELOW_CM &&
    closeUp(card, scene, uncertainty);
  return panel(
    "Place",
    { class: "place" },
    drawing.element,
    html("div", { class: "beside" }, facts, magnified),
  );
}

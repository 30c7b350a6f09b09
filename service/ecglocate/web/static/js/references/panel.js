// Pace mapping: beats paced at known places close in on the origin, in the user's own frame.

import { isAboutReferences } from "../answer/verdict.js";
import { button, fill, html, list, panel, saveFile, whenChanged } from "../dom.js";
import { leadGrid } from "../draw/leads.js";
import { sampleRange } from "../draw/trace.js";
import { millimetres } from "../format.js";
import { detailsForm } from "../locate/details.js";
import { refusalNotice } from "../locate/refusal.js";
import { provenance } from "../locate/report.js";
import { effectiveInputs, isOutdated, referencesKey } from "../locate/state.js";
import { takeDrops } from "../locate/uploads.js";
import { reworded } from "../wording.js";
import { referenceForm } from "./form.js";
import { frameDrawing } from "./frame.js";
import { ballWords, referencedBall } from "./position.js";
import { editableTable, referenceNames, uploadedTable } from "./table.js";

/** @import { Session } from "../locate/session.js" */
/** @import { Answered, State } from "../locate/state.js" */

const WHY =
  "Add beats that were paced at known places, in any frame of your own, such as a mapping system's. " +
  "Three that are not in a line give a position, which is also the place to pace next.";
const EARLIER_SHOWN = 3;

/** @param {Referenced} referenced */
function bestMatchGrid({ matches, best_match: { recorded, fitted } }) {
  const best = matches.reduce((one, other) => (other.correlation > one.correlation ? other : one));
  const grid = leadGrid(
    [
      { name: "the beat", style: "recorded", ecg: recorded },
      { name: `reference ${best.index + 1}, its best match`, style: "fitted", ecg: fitted },
    ],
    sampleRange([...recorded.samples, ...fitted.samples]),
  );
  return html("div", { class: "signals" }, grid);
}

/** Saves the result with each reference's number, file and position, counted and worded as on the page.
 * @param {Answered} answer @param {Referenced} referenced */
function download(answer, referenced) {
  const [names, { description, fileStem }] = [referenceNames(answer), provenance(answer)];
  const matches = referenced.matches.map(({ index, ...match }) => ({
    number: index + 1,
    file: names[index] ?? null,
    ...match,
  }));
  const warnings = answer.result.warnings.map(({ code, message }) => ({ code, message: reworded(message) }));
  const content = {
    recording: description,
    ...answer.result,
    warnings,
    referenced: { ...referenced, matches },
  };
  saveFile(`${fileStem}-references.json`, new Blob([JSON.stringify(content)], { type: "application/json" }));
}

/** @param {Answered} answer @param {Referenced} referenced */
function paceMap(answer, referenced) {
  const { result, earlier, inputs } = answer;
  const [estimate, unit] = [referencedBall(result), provenance(answer).referenceUnit];
  const headline = estimate
    ? `Origin at ${ballWords(estimate, unit)}, 95% of times on simulated bodies`
    : "No position yet: only the matches";
  const radii = estimate ? [...earlier, estimate].map(({ radiusCm }) => millimetres(radiusCm)) : [];
  const warnings = [
    ...result.warnings.filter(isAboutReferences).map(({ message }) => message),
    ...answer.referenceWarnings,
  ];
  const isUploaded = inputs.references.length === 0;
  const where = html(
    "div",
    {},
    frameDrawing(referenced.matches, estimate, estimate ? earlier.slice(-EARLIER_SHOWN) : [], unit),
    isUploaded && uploadedTable(answer, referenced.matches),
    button("Download with references", () => download(answer, referenced)),
  );
  return [
    html("h3", {}, headline),
    isUploaded &&
      html("p", {}, "These references came with the recording, and the position is in their frame."),
    radii.length > 1 && html("p", { class: "note" }, `The radius as references came: ${radii.join(" → ")}`),
    warnings.length > 0 && list(warnings.map(reworded), { class: "warnings", "aria-label": "Warnings" }),
    html("div", { class: "columns" }, where, bestMatchGrid(referenced)),
  ];
}

/** @param {Session} session */
export function referencePanel(session) {
  const form = referenceForm(session);
  const parts = [
    form,
    detailsForm(session, "references"),
    refusalNotice(session, "references"),
    editableTable(session),
  ];
  const adding = html(
    "div",
    { class: "view" },
    html("p", { class: "unprinted" }, WHY),
    ...parts.map((part) => part.element),
  );
  const outcome = html("div", { class: "pacemap", "aria-live": "polite" });
  const element = panel("Reference beats", { class: "references" }, adding, outcome);
  takeDrops(adding, form.choose, element);
  const drawOutcome = whenChanged((/** @type {Answered | null} */ answer) => {
    fill(outcome, ...(answer?.result.referenced ? paceMap(answer, answer.result.referenced) : []));
  });

  /** @param {State} state */
  function draw(state) {
    const { answer } = state;
    const inputs = effectiveInputs(session.cards, state);
    const isLocated = answer?.card.question === "origin" && answer.result.finding?.status === "located";
    element.hidden = !isLocated && !answer?.result.referenced && inputs.references.length === 0;
    adding.hidden = Boolean(answer?.result.referenced) && answer?.inputs.references.length === 0;
    for (const part of parts) part.draw(state);
    drawOutcome(answer);
    outcome.inert =
      answer !== null &&
      (isOutdated(session.cards, state) || referencesKey(answer.inputs) !== referencesKey(inputs));
  }
  return { element, draw };
}

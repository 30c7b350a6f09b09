// The references as rows. Those that were added on the page can be edited, removed and put back.

import { button, edited, fill, html, showValue, table, whenChanged } from "../dom.js";
import { fixed } from "../format.js";
import { moved } from "./form.js";
import { inUnit } from "./position.js";

/** @import { Session } from "../locate/session.js" */
/** @import { Answered, Reference, State } from "../locate/state.js" */

/** @param {Match | undefined} match */
const matchWords = (match) =>
  match ? fixed(match.correlation, 3) + (match.left_out ? " (left out)" : "") : "–";

/** Names each reference's file. @param {Answered} answer */
export const referenceNames = ({ inputs, reading }) =>
  inputs.references.length > 0
    ? inputs.references.map(({ upload }) => upload.title)
    : (reading.reference_files ?? []);

/** Lists the references that came with the recording. @param {Answered} answer @param {Match[]} matches */
export function uploadedTable(answer, matches) {
  const names = referenceNames(answer);
  const rows = matches.map((match) =>
    html(
      "tr",
      { class: match.left_out && "outlier" },
      html("th", { scope: "row" }, `${match.index + 1}. `, html("bdi", {}, names[match.index])),
      ...[0, 1, 2].map((axis) =>
        html("td", {}, match.position_cm ? inUnit(match.position_cm[axis], "cm") : "–"),
      ),
      html("td", {}, matchWords(match)),
    ),
  );
  return table(["Reference", "x (cm)", "y (cm)", "z (cm)", "Match"], html("tbody", {}, ...rows));
}

/** @param {Session} session @param {number} index @param {string} title */
function editableRow(session, index, title) {
  /** @param {string} name @param {(reference: Reference, value: string) => Partial<Reference>} change */
  function cell(name, change) {
    const input = html("input", {
      type: "number",
      step: "any",
      "aria-label": `${name} of reference ${index + 1}`,
    });
    input.addEventListener("change", () => session.submit());
    return edited(input, (value) =>
      session.edit({
        references: session.state.references.map((one, at) =>
          at === index ? { ...one, ...change(one, value) } : one,
        ),
      }),
    );
  }
  const inputs = [
    ...[0, 1, 2].map((axis) =>
      cell("xyz"[axis], ({ position }, value) => ({ position: moved(position, axis, value) })),
    ),
    cell("Time", (_, onsetMs) => ({ onsetMs })),
  ];
  inputs[3].placeholder = "auto";
  function remove() {
    const { references } = session.state;
    session.submit({
      references: references.filter((_, at) => at !== index),
      removed: { reference: references[index], index },
    });
  }
  const matched = html("td");
  const element = html(
    "tr",
    {},
    html("th", { scope: "row" }, `${index + 1}. `, html("bdi", {}, title)),
    ...inputs.map((input) => html("td", {}, input)),
    matched,
    html("td", {}, button("Remove", remove, { "aria-label": `Remove reference ${index + 1}` })),
  );

  /** @param {Reference} reference @param {Match | undefined} match */
  function draw({ position, onsetMs }, match) {
    for (const [at, value] of [...position, onsetMs].entries()) showValue(inputs[at], value);
    matched.textContent = matchWords(match);
    element.classList.toggle("outlier", Boolean(match?.left_out));
  }
  return { element, draw };
}

/** @param {Session} session */
export function editableTable(session) {
  const [listed, undo] = [html("div"), html("div")];
  /** @type {ReturnType<typeof editableRow>[]} */
  let rows = [];
  // Rows outlive an edit of their numbers, or the caret would be lost at each key.
  const drawRows = whenChanged((/** @type {string} */ _uploadIds, /** @type {string} */ unit) => {
    rows = session.state.references.map(({ upload }, index) => editableRow(session, index, upload.title));
    const columns = ["Reference", ...[..."xyz"].map((axis) => `${axis} (${unit})`), "At (ms)", "Match", ""];
    fill(listed, rows.length > 0 && table(columns, html("tbody", {}, ...rows.map((row) => row.element))));
  });
  const drawUndo = whenChanged((/** @type {State["removed"]} */ removed) => {
    if (!removed) return fill(undo);
    const putBack = () => {
      const references = [...session.state.references];
      references.splice(removed.index, 0, removed.reference);
      session.submit({ references, removed: null });
    };
    fill(undo, button(`Put back ${removed.reference.upload.title}`, putBack, { class: "link unprinted" }));
  });

  /** @param {State} state */
  function draw({ references, referenceUnit, removed, answer }) {
    drawRows(references.map(({ upload }) => upload.id).join(), referenceUnit);
    drawUndo(removed);
    for (const [index, reference] of references.entries()) {
      const fittedAs = answer?.inputs.references.indexOf(reference) ?? -1;
      rows[index].draw(reference, answer?.result.referenced?.matches[fittedAs]);
    }
  }
  return { element: html("div", {}, listed, undo), draw };
}

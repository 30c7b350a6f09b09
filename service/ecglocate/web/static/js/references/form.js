// Adding a reference: its file, and where it was paced.

import { edited, fill, html, onSubmit, showValue } from "../dom.js";
import { EMPTY } from "../locate/state.js";
import { fileChooser, joinedFiles, newUpload } from "../locate/uploads.js";
import { CM_IN } from "./position.js";

/** @import { Session } from "../locate/session.js" */
/** @import { State } from "../locate/state.js" */

/** Gives a position with one of its coordinates replaced. @param {string[]} position @param {number} axis @param {string} value */
export const moved = (position, axis, value) => position.map((old, at) => (at === axis ? value : old));

/** @param {Session} session */
export function referenceForm(session) {
  /** @param {Partial<State["draft"]>} changes */
  const type = (changes) => session.edit({ draft: { ...session.state.draft, ...changes } });
  /** @param {File[]} files */
  const choose = (files) => type({ upload: newUpload(joinedFiles(session.state.draft.upload, files)) });
  const chooser = fileChooser(choose, { class: "unseen", "aria-label": "Paced beat's file" });
  const chosen = html("bdi");
  const axes = [0, 1, 2].map((axis) =>
    edited(html("input", { type: "number", step: "any", required: true }), (value) =>
      type({ position: moved(session.state.draft.position, axis, value) }),
    ),
  );
  const onset = edited(
    html("input", { type: "number", min: 0, step: "any", placeholder: "automatic" }),
    (onsetMs) => type({ onsetMs }),
  );
  // Nothing is preselected: a wrong guess at the unit would put every position out tenfold.
  const unit = edited(
    html(
      "select",
      { required: true },
      html("option", { disabled: true, value: "" }),
      ...Object.keys(CM_IN).map((name) => html("option", {}, name)),
    ),
    (referenceUnit) =>
      session.state.references.length > 0
        ? session.submit({ referenceUnit })
        : session.edit({ referenceUnit }),
  );
  const element = html(
    "form",
    { class: "controls unprinted", "aria-label": "Add a reference" },
    html("label", { class: "chooser" }, chooser, chosen),
    ...axes.map((input, axis) => html("label", { class: "short" }, "xyz"[axis], input)),
    html("label", {}, "Unit of all positions", unit),
    html("label", {}, "Paced at (ms)", onset),
    html("button", { class: "primary" }, "Add reference"),
  );
  onSubmit(element, () => {
    const { draft, references } = session.state;
    // The form is emptied now, not when the fit ends: by then it may hold the next reference.
    if (draft.upload)
      session.submit({ references: [...references, { ...draft, upload: draft.upload }], draft: EMPTY.draft });
  });

  /** @param {State} state */
  function draw({ draft, referenceUnit }) {
    fill(chosen, draft.upload?.title ?? "Choose or drop a paced beat's file");
    chooser.required = !draft.upload;
    for (const [axis, input] of axes.entries()) showValue(input, draft.position[axis]);
    showValue(onset, draft.onsetMs);
    showValue(unit, referenceUnit);
  }
  return { element, draw, choose };
}

// The options of a fit.

import { button, edited, html, onSubmit, showValue } from "../dom.js";
import { askingFor, effectiveInputs, withModel } from "./state.js";

/** @import { Session } from "./session.js" */
/** @import { State } from "./state.js" */

/** @param {(isTicked: boolean) => void} onEdit */
function tickBox(onEdit) {
  const box = html("input", { type: "checkbox" });
  return edited(box, () => onEdit(box.checked));
}

/** @param {Session} session */
export function optionsForm(session) {
  const { cards } = session;
  const model = edited(
    html(
      "select",
      {},
      html("option", { value: "" }, "automatic"),
      ...cards.map(({ name }) => html("option", { value: name }, name)),
    ),
    (name) =>
      session.edit(
        withModel(
          session.state,
          cards.find((card) => card.name === name),
        ),
      ),
  );
  const onset = edited(
    html("input", { type: "number", min: 0, step: "any", placeholder: "automatic" }),
    (onsetMs) => session.edit({ onsetMs, shape: null }),
  );
  const ventricular = tickBox((assumeVentricular) => session.edit({ assumeVentricular }));
  const calibrated = tickBox((isTicked) => session.edit({ calibrated: isTicked }));
  const ventricularLabel = html("label", { class: "tick" }, ventricular, "Take the beat as ventricular");
  const calibratedLabel = html(
    "label",
    { class: "tick" },
    calibrated,
    "Calibrated: a simulation that starts at the stimulus, on the model's own scale",
  );
  const overrule = () => session.edit(askingFor(session.state, "recording", ["gain", "record"]));
  const element = html(
    "form",
    { class: "controls" },
    html("label", {}, "Model", model),
    html("label", {}, "Beat at (ms)", onset),
    ventricularLabel,
    calibratedLabel,
    html("button", {}, "Fit again"),
    button("Gain or record…", overrule),
  );
  onSubmit(element, () => session.submit());

  /** @param {State} state */
  function draw(state) {
    showValue(model, state.model);
    showValue(onset, state.onsetMs);
    ventricular.checked = state.assumeVentricular;
    calibrated.checked = state.calibrated;
    // An option is offered only where it would count.
    const counting = effectiveInputs(cards, { ...state, assumeVentricular: true, calibrated: true });
    ventricularLabel.hidden = !counting.assumeVentricular;
    calibratedLabel.hidden = !counting.calibrated;
  }
  return { element, draw };
}

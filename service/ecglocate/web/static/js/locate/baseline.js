// An earlier ECG of the same person, for the question of ischemia.

import { button, fill, html, panel } from "../dom.js";
import { detailsForm } from "./details.js";
import { refusalNotice } from "./refusal.js";
import { NO_DETAILS, namedCard, withDetails } from "./state.js";
import { fileChooser, joinedFiles, newUpload, takeDrops } from "./uploads.js";

/** @import { Session } from "./session.js" */
/** @import { State } from "./state.js" */
/** @import { Upload } from "./uploads.js" */

const WHY =
  "With an earlier ECG of the same person, the change from it is judged, and smaller shifts can be seen.";

/** @param {Session} session */
export function baselinePanel(session) {
  /** @param {Upload | null} baseline */
  const use = (baseline) =>
    session.submit({ baseline, ...withDetails(session.state, "baseline", NO_DETAILS) });
  /** @param {File[]} files */
  function choose(files) {
    const { baseline, refusal } = session.state;
    use(
      newUpload(joinedFiles(refusal?.part === "baseline" ? baseline : null, files, refusal?.problem.detail)),
    );
  }
  const status = html("p");
  const chooser = html(
    "label",
    { class: "chooser" },
    fileChooser(choose, { class: "unseen" }),
    "Add a baseline ECG",
  );
  const remove = button("Remove the baseline", () => use(null));
  const parts = [detailsForm(session, "baseline"), refusalNotice(session, "baseline")];
  const element = panel(
    "Baseline",
    { class: "baseline unprinted" },
    html("p", {}, WHY),
    html("div", { class: "controls" }, status, chooser, remove),
    ...parts.map((part) => part.element),
  );
  takeDrops(element, choose);

  /** @param {State} state */
  function draw(state) {
    const { baseline, answer, read } = state;
    element.hidden = !read || namedCard(session.cards, state)?.question !== "ischemia";
    const isInFile = Boolean(answer?.result.ischemia?.baseline_beat) && !answer?.inputs.baseline;
    const verb = baseline === answer?.inputs.baseline ? "Compared with " : "Not yet compared with ";
    if (baseline) fill(status, verb, html("bdi", {}, baseline.title));
    else fill(status, isInFile && "Compared with the baseline that the recording's file holds.");
    status.hidden = !baseline && !isInFile;
    chooser.hidden = isInFile && !baseline;
    remove.hidden = !baseline;
    for (const part of parts) part.draw(state);
  }
  return { element, draw };
}

// Locate: lays out its parts, and draws them all whenever the session's state changes.

import { answerParts, revealVerdict } from "../answer/answer.js";
import { button, byId, fill, html, panel, whenChanged } from "../dom.js";
import { referencePanel } from "../references/panel.js";
import { baselinePanel } from "./baseline.js";
import { detailsForm } from "./details.js";
import { optionsForm } from "./options.js";
import { RecordingView } from "./recording.js";
import { refusalNotice } from "./refusal.js";
import { provenance } from "./report.js";
import { rhythmPanel } from "./rhythm.js";
import { Session } from "./session.js";
import { sourceControls } from "./sources.js";
import { AUTOMATIC_BEAT, beatKey, isOutdated } from "./state.js";

/** @import { Answered, State } from "./state.js" */

/** Shows the answer, which is dimmed for as long as the forms ask for another. @param {Session} session */
function answerView(session) {
  const shown = html("div", { class: "view answer" });
  const note = html(
    "div",
    { class: "outdated", role: "note" },
    html("span", {}, "The dimmed answer is from before your last change."),
    button("Update the answer", () => session.submit(), { class: "primary" }),
    button("Undo the change", () => session.undoChanges()),
  );
  const overrule = () => session.attempt({ assumeVentricular: true });
  const drawAnswer = whenChanged((/** @type {Answered | null} */ answer) => {
    fill(shown, ...(answer ? answerParts(answer, provenance(answer), overrule) : []));
  });
  // A reference or a table's row is added further down, and the view must stay there.
  const reveal = whenChanged((/** @type {string | null} */ key) => key && revealVerdict(shown));

  /** @param {State} state */
  function draw(state) {
    shown.inert = isOutdated(session.cards, state);
    note.hidden = !shown.inert || state.isBusy;
    drawAnswer(state.answer);
    reveal(state.answer && beatKey(state.answer.inputs));
  }
  return { element: html("div", { class: "contents" }, note, shown), draw };
}

/** @param {Session} session */
function recordingPanel(session) {
  const paper = html("div");
  const options = optionsForm(session);
  const element = panel("Recording", { class: "recording" }, paper, options.element);
  /** @type {RecordingView | null} */
  let view = null;
  const drawPaper = whenChanged((/** @type {State["read"]} */ read) => {
    view =
      read &&
      new RecordingView(read, (timeMs) => session.attempt({ ...AUTOMATIC_BEAT, onsetMs: String(timeMs) }));
    fill(paper, view?.element);
  });
  const mark = whenChanged((/** @type {State["read"]} */ read, /** @type {Answered | null} */ answer) => {
    view?.mark(answer && answer.reading === read?.reading ? answer.result : null);
  });

  /** @param {State} state */
  function draw(state) {
    element.hidden = !state.read;
    drawPaper(state.read);
    mark(state.read, state.answer);
    options.draw(state);
  }
  /** @param {number} timeMs */
  function goTo(timeMs) {
    view?.turnTo(timeMs);
    element.scrollIntoView({ block: "start" });
  }
  return { element, draw, goTo };
}

/** Builds Locate in its place on the page. @param {Card[]} cards */
export function startLocate(cards) {
  const session = new Session(cards);
  const recording = recordingPanel(session);
  const parts = [
    sourceControls(session),
    refusalNotice(session, "recording"),
    answerView(session),
    baselinePanel(session),
    rhythmPanel(session, recording.goTo),
    detailsForm(session, "recording"),
    recording,
    referencePanel(session),
  ];
  fill(byId("locate-output", HTMLElement), session.activity.element, ...parts.map((part) => part.element));
  session.draw = (state) => {
    for (const part of parts) part.draw(state);
  };
  session.edit({});
  addEventListener("beforeunload", (event) => {
    // Positions that were typed are the one thing that dropping the files again does not bring back.
    const { references, draft } = session.state;
    if (references.length > 0 || draft.position.some(Boolean)) event.preventDefault();
  });
}

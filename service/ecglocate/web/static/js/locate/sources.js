// The top of Locate: the question, the place to drop a recording, and the examples.

import { badge, STATUSES } from "../answer/verdict.js";
import { button, byId, edited, fill, html, showValue, whenChanged } from "../dom.js";
import { counted, subject } from "../format.js";
import { AUTOMATIC_BEAT, namedCard } from "./state.js";
import { fileChooser, takeDrops } from "./uploads.js";

/** @import { Session } from "./session.js" */
/** @import { Inputs, State } from "./state.js" */

const QUESTIONS = /** @type {const} */ ([
  ["origin", "Where did the beat begin?"],
  ["ischemia", "Is there ischemia?"],
]);

/** Gives the changes that ask another question of the same recording.
 * @param {Inputs["question"]} question @returns {Partial<Inputs>} */
export const asking = (question) => ({ question, model: "", ...AUTOMATIC_BEAT });

/** @param {Card} card @param {() => void} onClick */
export function modelButton(card, onClick, prefix = "") {
  const element = button(html("strong", {}, prefix && html("small", {}, prefix), subject(card)), onClick, {
    class: "choice",
    title: card.summary,
  });
  element.append(html("span", {}, `${card.name} · ${card.leads.length} leads`));
  return element;
}

/** Makes a button for each example. The paper's models are folded away behind the whole hearts.
 * @param {Session} session */
function exampleButtons(session) {
  const cards = session.cards.filter((card) => "example.json" in card.sha256);
  const [hearts, tissues] = [true, false].map((isHeart) =>
    cards
      .filter((card) => Boolean(card.population) === isHeart)
      .map((card) => modelButton(card, () => session.openExample(card), isHeart ? "Example" : "")),
  );
  if (hearts.length === 0 || tissues.length === 0) return [...hearts, ...tissues];
  const more = html("div", { class: "examples more", hidden: true }, ...tissues);
  const toggle = button(
    html("strong", {}, html("small", {}, "More examples"), "The paper's models"),
    () => {
      more.hidden = !more.hidden;
      toggle.setAttribute("aria-expanded", String(!more.hidden));
    },
    { class: "choice toggle", "aria-expanded": "false" },
  );
  toggle.append(html("span", {}, "sheets and one ventricle"));
  return [...hearts, toggle, more];
}

/** @param {Session} session */
export function sourceControls(session) {
  const { cards } = session;
  const radios = QUESTIONS.map(([question]) => {
    const radio = html("input", { type: "radio", name: "question" });
    radio.addEventListener("change", () => session.submit(asking(question)));
    return radio;
  });
  const questions = html(
    "div",
    { class: "topic", role: "radiogroup", "aria-label": "Your question" },
    ...QUESTIONS.map(([, words], index) => html("label", {}, radios[index], words)),
  );
  questions.hidden = !cards.some((card) => card.question === "ischemia");

  // A person's own heart is never chosen without its name.
  const named = cards.filter(
    (card) => card.question === "origin" && card.population?.without_name === "never",
  );
  const heart = edited(
    html(
      "select",
      {},
      html("option", { value: "" }, "the mean heart"),
      ...named.map(({ name }) => html("option", { value: name }, name)),
    ),
    (model) => session.submit({ question: "origin", model }),
  );
  const heartLabel = html("label", { class: "own-heart" }, "In", heart);
  heart.setAttribute("aria-label", "Heart");
  fill(byId("topic", HTMLElement), questions, heartLabel);

  const zone = byId("drop", HTMLElement);
  /** @param {File[]} files */
  const open = (files) => {
    location.hash = "locate";
    session.openFiles(files);
  };
  zone.prepend(fileChooser((files) => session.openFiles(files), { id: "files", class: "unseen" }));
  // The whole window takes the drop, as a near miss would have the browser open the file.
  takeDrops(document.documentElement, open, zone);
  fill(byId("examples", HTMLElement), ...exampleButtons(session));
  const statuses = Object.entries(STATUSES).map(([name, status]) =>
    html("div", { class: name }, html("dt", {}, badge(status)), html("dd", {}, status.meaning)),
  );
  fill(byId("verdicts", HTMLElement), ...statuses);

  const element = html("div", { class: "undo unprinted" });
  const drawUndo = whenChanged((/** @type {State | null} */ previous) => {
    if (!previous?.recording) return fill(element);
    const { recording, references, baseline } = previous;
    const extras = [
      references.length > 0 && counted(references.length, "reference"),
      baseline && "its baseline",
    ];
    const words = extras.some(Boolean) ? `, with ${extras.filter(Boolean).join(" and ")}` : "";
    const label = html("span", {}, "Back to ", html("bdi", {}, recording.title), words);
    fill(
      element,
      button(label, () => session.swapRecordings(), { class: "link" }),
    );
  });

  /** @param {State} state */
  function draw(state) {
    for (const [index, [question]] of QUESTIONS.entries())
      radios[index].checked = question === state.question;
    heartLabel.hidden = named.length === 0 || state.question !== "origin";
    showValue(heart, named.find((card) => card === namedCard(cards, state))?.name ?? "");
    byId("welcome", HTMLElement).hidden = state.recording !== null;
    drawUndo(state.previous);
  }
  return { element, draw };
}

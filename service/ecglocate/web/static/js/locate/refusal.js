// Why the server would not take the inputs, in the page's words, with the way on.

import { problemBox } from "../activity.js";
import { button, fill, html, panel, whenChanged } from "../dom.js";
import { reworded } from "../wording.js";
import { asking, modelButton } from "./sources.js";
import { namedCard, withModel } from "./state.js";

/** @import { Session } from "./session.js" */
/** @import { Part, Refusal, State } from "./state.js" */

const MOST_LEADS = 12;

/** @param {string[]} leads */
const leadList = (leads) => leads.slice(0, MOST_LEADS).join(", ") + (leads.length > MOST_LEADS ? ", …" : "");

/** Asks which of several models that know these leads is meant. @param {Session} session @param {string[]} leads */
function modelQuestion(session, leads) {
  const given = new Set(leads.map((lead) => lead.toLowerCase()));
  const choices = session.cards
    .filter((card) => card.leads.some((lead) => given.has(lead.toLowerCase())))
    .map((card) => modelButton(card, () => session.submit(withModel(session.state, card))));
  return panel(
    "Which model should be fitted?",
    { class: "question" },
    html("p", {}, "These leads suit several."),
    html("div", { class: "examples" }, ...choices),
  );
}

/** Words the refusals whose API message is written for programs.
 * @param {Session} session @param {Refusal} refusal @returns {[string, Node?]} */
function explanation(session, { part, problem: { code, detail } }) {
  const { cards, state } = session;
  const leads = state.read?.reading.ecg.leads ?? [];
  if (code === "no_beats") {
    const advice =
      part === "recording" ? " Check its sample rate and unit, or click the paper where a beat starts." : "";
    return [
      `${part === "references" ? reworded(detail).replace(/:.*/, ": no") : "No"} heartbeat was found in it.${advice}`,
    ];
  }
  if (code === "missing_header")
    return ["This signal file needs its .hea header. Add that, and the two are joined."];
  if (code === "missing_signal_file") return [`${reworded(detail)} Add that, and they are joined.`];
  if (part !== "recording") return [reworded(detail)];
  if (code === "unknown_leads") {
    const advice = "If it is an ECG whose leads go by other names, give those below.";
    return [`Its channels are ${leadList(leads)}, and none is a lead of the 12-lead ECG. ${advice}`];
  }
  if (code === "wrong_leads") {
    const card = namedCard(cards, state) ?? cards.find((one) => detail.includes(one.name));
    const needed = card
      ? `${card.name} needs at least ${card.minimum_leads} independent leads out of ${leadList(card.leads)}.`
      : "";
    return [`This recording has only the leads ${leadList(leads)}. ${needed}`];
  }
  if (code === "option_not_supported" && /^(references|baseline)/.test(detail)) {
    const isBaseline = detail.startsWith("baseline");
    const [what, use] = isBaseline
      ? ["a baseline ECG, which serves", "ischemia"]
      : ["reference beats, which serve", "where a beat began"];
    return [
      `These files hold ${what} only the question of ${use}. Ask that, or drop the recording alone.`,
      button(isBaseline ? "Ask about ischemia" : "Ask where the beat began", () =>
        session.submit(asking(isBaseline ? "ischemia" : "origin")),
      ),
    ];
  }
  return [reworded(detail)];
}

/** Makes the place where one part's refusals are shown. @param {Session} session @param {Part} part */
export function refusalNotice(session, part) {
  const element = html("div", { class: "refusal unprinted" });
  const drawRefusal = whenChanged((/** @type {Refusal | null} */ refusal) => {
    // Where fields are lacking, their form says so.
    if (refusal?.part !== part || refusal.problem.fields) return fill(element);
    if (refusal.problem.code === "ambiguous_model") {
      fill(element, modelQuestion(session, session.state.read?.reading.ecg.leads ?? []));
      return element.querySelector("button")?.focus();
    }
    const [words, action] = explanation(session, refusal);
    const title = html(
      "span",
      {},
      refusal.title ? html("bdi", {}, refusal.title) : "This",
      " cannot be used",
    );
    fill(element, problemBox(title, words, refusal.problem, action));
    element.scrollIntoView({ block: "nearest" });
  });
  return { element, draw: (/** @type {State} */ state) => drawRefusal(state.refusal) };
}

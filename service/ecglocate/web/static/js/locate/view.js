// Locate: from a file or an example, through any questions, to an answer.

import { Activity } from "../activity.js";
import { Answer } from "../answer/answer.js";
import { badge, VERDICTS } from "../answer/verdict.js";
import { invertFiles, ProblemError } from "../api.js";
import { byId, fill, html, panel } from "../dom.js";
import { resultOf } from "../jobs.js";
import { FitOptions } from "./options.js";
import { FileQuestions, modelQuestion } from "./questions.js";
import { Recording } from "./recording.js";
import { exampleSource, fileSource, listenForFiles, modelButton } from "./sources.js";

/** @import { Run } from "../activity.js" */
/** @import { Source } from "./sources.js" */

/** @param {unknown} error @param {string} code */
const problemWith = (error, code) =>
  error instanceof ProblemError && error.problem.code === code ? error.problem : null;

export class LocateView {
  #activity = new Activity();
  #answer = new Answer();
  #modelQuestion = html("div");
  #paper = html("div");
  /** @type {Source | null} */
  #source = null;
  /** @type {Recording | null} */
  #recording = null;

  /** @param {Card[]} cards */
  constructor(cards) {
    this.cards = cards;
    this.questions = new FileQuestions(cards, () => this.#run((run) => this.#read(run)));
    this.options = new FitOptions(cards, () => this.#refit());
    this.recordingPanel = panel(
      "Recording",
      { class: "recording", hidden: true },
      this.#paper,
      this.options.element,
    );
  }

  listen() {
    listenForFiles((files) => this.#open(() => fileSource(files)));
    const examples = this.cards
      .filter((card) => "example.json" in card.sha256)
      .map((card) => modelButton(card, "Example", () => this.#open((signal) => exampleSource(card, signal))));
    fill(byId("examples", HTMLElement), ...examples);
    const verdicts = Object.entries(VERDICTS).map(([tone, verdict]) =>
      html("div", { class: tone }, html("dt", {}, badge(verdict)), html("dd", {}, verdict.meaning)),
    );
    fill(byId("verdicts", HTMLElement), ...verdicts);
    const parts = [this.#activity.element, this.#modelQuestion, this.#answer.element, this.questions.element];
    fill(byId("locate-output", HTMLElement), ...parts, this.recordingPanel);
  }

  /** An answer never outlives a fit that was meant to replace it. @param {(run: Run) => Promise<void>} task */
  #run(task) {
    this.#activity.run(task, () => this.#dropAnswer());
  }

  #dropAnswer() {
    this.#answer.clear();
    this.#recording?.mark(null);
  }

  #dropRecording() {
    this.#recording = null;
    this.recordingPanel.hidden = true;
    this.#answer.clear();
    fill(this.#modelQuestion);
  }

  /** @param {(signal: AbortSignal) => Promise<Source>} load */
  #open(load) {
    byId("welcome", HTMLElement).hidden = true;
    this.#run(async (run) => {
      this.#dropRecording();
      this.questions.clear();
      this.options.element.reset();
      run.report("Reading");
      const source = await load(run.signal);
      run.signal.throwIfAborted();
      this.#source = source;
      this.options.model.value = source.example?.model ?? "";
      await this.#read(run);
    });
  }

  /** @param {Run} run */
  async #read(run) {
    if (!this.#source) return;
    this.#dropRecording();
    run.report("Reading");
    /** @param {number} timeMs */
    const pick = (timeMs) => {
      this.options.onset.value = String(timeMs);
      this.#refit();
    };
    try {
      this.#recording = await Recording.read(this.#source, this.questions.answers, pick, run.signal);
    } catch (error) {
      const problem = problemWith(error, "missing_fields");
      if (!problem) throw error;
      const count = problem.detail.match(/it has (\d+)/)?.[1];
      const note = `${this.#source.title} leaves this unsaid.${count ? ` It has ${count} channels.` : ""}`;
      this.questions.ask(note, problem.fields ?? [], problem.choices ?? {});
      return;
    }
    this.questions.settle();
    fill(this.#paper, this.#recording.element);
    this.recordingPanel.hidden = false;
    await this.#fit(run);
  }

  #refit() {
    this.#run((run) => this.#fit(run));
  }

  /** @param {Run} run */
  async #fit(run) {
    const recording = this.#recording;
    if (!recording) return;
    const { files, title, example } = recording.source;
    fill(this.#modelQuestion);
    this.#answer.outdate();
    try {
      const result = await resultOf(invertFiles(files, { ...recording.fields, ...this.options.fields }), run);
      const card = this.cards.find(({ name }) => name === result.model);
      if (!card)
        throw new ProblemError({
          code: "models_changed",
          detail: "The server's models have changed. Reload the page.",
        });
      recording.mark(result);
      this.#answer.show(card, result, {
        title,
        truth: example?.model === card.name ? example.truth : undefined,
      });
    } catch (error) {
      run.signal.throwIfAborted();
      if (problemWith(error, "unknown_leads")) {
        this.questions.ask("No model knows these leads. If they go by other names, give those.", ["leads"]);
      }
      if (!problemWith(error, "ambiguous_model")) throw error;
      this.#askForModel(recording.reading.ecg.leads);
    }
  }

  /** @param {string[]} leads */
  #askForModel(leads) {
    this.#dropAnswer();
    const question = modelQuestion(this.cards, leads, (card) => {
      this.options.model.value = card.name;
      this.#refit();
    });
    fill(this.#modelQuestion, question);
    question.querySelector("button")?.focus();
  }
}

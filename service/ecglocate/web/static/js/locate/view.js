// Locate: from a file or an example, through any questions, to an answer.

import { Activity } from "../activity.js";
import { Answer } from "../answer/answer.js";
import { badge, VERDICTS, wasSought } from "../answer/verdict.js";
import { invertFiles, ProblemError } from "../api.js";
import { byId, fill, html, panel } from "../dom.js";
import { atlasOf } from "../heart/atlas.js";
import { resultOf } from "../jobs.js";
import { ReferencePanel } from "../references/panel.js";
import { Baseline } from "./baseline.js";
import { FitOptions } from "./options.js";
import { FileQuestions, modelQuestion } from "./questions.js";
import { Recording } from "./recording.js";
import { ShapeList } from "./shapes.js";
import { exampleSource, fileSource, listenForFiles, modelButton } from "./sources.js";
import { Topic } from "./topic.js";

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
  #baseline;
  #shapes = new ShapeList(
    (onsetMs) => this.#pick(onsetMs),
    () => this.#activity.run((run) => this.#locateShapes(run)),
  );
  /** @type {Source | null} */
  #source = null;
  /** @type {Recording | null} */
  #recording = null;

  /** @param {Card[]} cards */
  constructor(cards) {
    this.cards = cards;
    this.#baseline = new Baseline(cards, () => this.#refit());
    this.questions = new FileQuestions(cards, () => this.#run((run) => this.#read(run)));
    this.options = new FitOptions(
      cards,
      () => this.#refit(),
      () => this.questions.offerOverrides(),
    );
    this.references = new ReferencePanel(cards);
    this.topic = new Topic(cards, () => {
      this.options.element.reset();
      this.options.model.value = this.topic.model;
      if (this.#recording) this.#refit();
    });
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
    fill(byId("topic", HTMLElement), this.topic.element);
    fill(
      byId("locate-output", HTMLElement),
      this.#activity.element,
      this.#modelQuestion,
      this.#answer.element,
      this.#baseline.element,
      this.#shapes.element,
      this.references.element,
      this.questions.element,
      this.recordingPanel,
    );
  }

  /** An answer never outlives a fit that was meant to replace it. @param {(run: Run) => Promise<void>} task */
  #run(task) {
    this.#activity.run(task, () => this.#dropAnswer());
  }

  #dropAnswer() {
    this.#answer.clear();
    this.#recording?.mark(null);
    this.references.aim(null);
    this.#shapes.element.inert = false;
  }

  #dropRecording() {
    this.#recording = null;
    this.recordingPanel.hidden = true;
    this.#baseline.element.hidden = true;
    this.#dropAnswer();
    this.#shapes.reset();
    fill(this.#modelQuestion);
  }

  /** @param {string} name */
  #cardOf(name) {
    const card = this.cards.find((one) => one.name === name);
    if (card) return card;
    throw new ProblemError({
      code: "models_changed",
      detail: "The server's models have changed. Reload the page.",
    });
  }

  /** @param {number} timeMs */
  #pick(timeMs) {
    this.options.onset.value = String(timeMs);
    this.#refit();
  }

  /** @param {(signal: AbortSignal) => Promise<Source>} load */
  #open(load) {
    byId("welcome", HTMLElement).hidden = true;
    this.#run(async (run) => {
      this.#dropRecording();
      this.questions.clear();
      this.options.element.reset();
      // They were of the last recording's patient.
      this.#baseline.clear();
      this.references.clear();
      run.report("Reading");
      const source = await load(run.signal);
      run.signal.throwIfAborted();
      this.#source = source;
      this.options.model.value = source.example?.model ?? this.topic.model;
      await this.#read(run);
    });
  }

  /** @param {Run} run */
  async #read(run) {
    if (!this.#source) return;
    this.#dropRecording();
    // Read at another rate or as another record, that time is another beat's.
    this.options.onset.value = "";
    run.report("Reading");
    /** @param {number} timeMs */
    const pick = (timeMs) => this.#pick(timeMs);
    try {
      this.#recording = await Recording.read(this.#source, this.questions.answers, pick, run.signal);
    } catch (error) {
      const problem = problemWith(error, "missing_fields");
      if (!problem) throw error;
      this.questions.askFor(this.#source.title, problem);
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
    this.#shapes.element.inert = true;
    const { fields } = this.options;
    this.topic.follow(this.cards.find(({ name }) => name === fields.model));
    const takesBaseline = this.topic.model !== "" && !fields.calibrated;
    this.#baseline.element.hidden = !takesBaseline;
    try {
      const baseline = takesBaseline ? this.#baseline.files : [];
      const result = await resultOf(invertFiles(files, { ...recording.fields, ...fields }, baseline), run);
      const card = this.#cardOf(result.model);
      const atlas = await atlasOf(card, run.signal);
      run.signal.throwIfAborted();
      recording.mark(result);
      this.#shapes.element.inert = false;
      this.#shapes.follow(card, result);
      const takesReferences = atlas && !result.ischemia && wasSought(result) && !fields.calibrated;
      const onsetMs = fields.onset_ms ? Number(fields.onset_ms) : undefined;
      this.references.aim(takesReferences ? { recording, result, onsetMs } : null);
      this.#answer.show(card, atlas, result, {
        title,
        truth: example?.model === card.name ? example.truth : undefined,
        baseline: baseline.length > 0 ? this.#baseline.title : undefined,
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

  /** @param {Run} run */
  async #locateShapes(run) {
    const recording = this.#recording;
    if (!recording) return;
    for (const shape of this.#shapes.unlocated) {
      const fields = { ...recording.fields, model: this.options.model.value, onset_ms: shape.onset_ms };
      try {
        const result = await resultOf(invertFiles(recording.source.files, fields), run);
        this.#shapes.record(shape, this.#cardOf(result.model), result);
      } catch (error) {
        // One shape that cannot be fitted must not cost the rest.
        if (!(error instanceof ProblemError && error.problem.status === 422)) throw error;
        this.#shapes.note(shape, error.problem.detail);
      }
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

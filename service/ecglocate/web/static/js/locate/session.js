// Holds Locate's state, and is the only thing that changes it or asks the server about it.

import { Activity } from "../activity.js";
import { ProblemError } from "../api.js";
import { loadAtlas } from "../heart/atlas.js";
import { referencedBall } from "../references/position.js";
import { invertRecording, PartError, readStart } from "./requests.js";
import {
  askingFor,
  beatKey,
  EMPTY,
  effectiveInputs,
  fileFields,
  NO_DETAILS,
  withDetails,
  withRecording,
} from "./state.js";
import { exampleUpload, joinedFiles, newUpload } from "./uploads.js";

/** @import { Run } from "../activity.js" */
/** @import { Answered, Inputs, State } from "./state.js" */

/** Lists the earlier estimates of this beat, if these inputs only add references to the last answer's.
 * @param {Answered | null} last @param {Inputs} inputs */
function earlierEstimates(last, inputs) {
  if (!last || beatKey(last.inputs) !== beatKey(inputs) || last.inputs.referenceUnit !== inputs.referenceUnit)
    return [];
  if (last.inputs.references.some((one, index) => one !== inputs.references[index])) return [];
  const ball = last.inputs.references.length < inputs.references.length && referencedBall(last.result);
  return ball ? [...last.earlier, ball] : last.earlier;
}

export class Session {
  activity = new Activity();
  /** @type {State} */
  state = EMPTY;
  /** @type {(state: State) => void} */
  draw = () => {};

  /** @param {Card[]} cards */
  constructor(cards) {
    this.cards = cards;
  }

  /** Records an edit, and asks nothing of the server. @param {Partial<State>} changes */
  edit(changes) {
    this.state = { ...this.state, ...changes };
    this.draw(this.state);
  }

  /** Records an edit and answers it. It stays if that fails, to be put right. @param {Partial<State>} changes */
  submit(changes = {}) {
    this.edit(changes);
    this.#run(
      async () => {},
      () => {},
    );
  }

  /** Answers a click, which is taken back if that fails or is cancelled. @param {Partial<Inputs>} changes */
  attempt(changes) {
    const takeBack = () => {
      const before = Object.entries(this.state.answer?.inputs ?? {}).filter(([name]) => name in changes);
      this.edit(Object.fromEntries(before));
    };
    this.#run(async () => this.edit(changes), takeBack);
  }

  /** Opens a recording, or completes one that lacked its header or its signals. @param {File[]} files */
  openFiles(files) {
    const { recording, read, refusal } = this.state;
    const upload = newUpload(joinedFiles(read ? null : recording, files, refusal?.problem.detail));
    this.submit(withRecording(this.cards, this.state, upload));
  }

  /** @param {Card} card */
  openExample(card) {
    /** @param {Run} run */
    const load = async (run) => {
      const upload = await exampleUpload(card, run.signal);
      run.signal.throwIfAborted();
      this.edit(withRecording(this.cards, this.state, upload));
    };
    this.#run(load, () => {});
  }

  /** Goes back to the recording before this one, which in turn becomes the one to go back to. */
  swapRecordings() {
    const { previous, read } = this.state;
    if (!previous) return;
    this.activity.stop();
    this.edit({ ...previous, previous: read ? { ...this.state, previous: null, isBusy: false } : null });
  }

  /** Sets the forms back to what the answer was made from. References stay as they were typed. */
  undoChanges() {
    const { answer, details } = this.state;
    if (!answer) return;
    const { question, model, calibrated, onsetMs, shape, assumeVentricular, recording } = answer.inputs;
    const fields = fileFields(answer.inputs.details.recording);
    this.activity.stop();
    this.edit({
      ...{ question, model, calibrated, onsetMs, shape, assumeVentricular },
      ...(answer.card.question === "ischemia" && { baseline: answer.inputs.baseline }),
      details: { ...answer.inputs.details, references: details.references },
      read: recording && { upload: recording, fields, reading: answer.reading },
      refusal: null,
      isBusy: false,
    });
  }

  /** @param {(run: Run) => Promise<void>} prepare @param {() => void} takeBack */
  #run(prepare, takeBack) {
    const giveUp = () => {
      takeBack();
      this.edit({ isBusy: false });
    };
    this.activity.run(async (run) => {
      run.report("Reading");
      this.edit({ isBusy: true, refusal: null });
      await prepare(run);
      try {
        await this.#answer(run);
      } catch (error) {
        run.signal.throwIfAborted();
        if (!(error instanceof PartError)) throw error;
        this.#refuse(error);
        giveUp();
      }
    }, giveUp);
  }

  /** @param {Run} run */
  async #answer(run) {
    const inputs = effectiveInputs(this.cards, this.state);
    const { recording } = inputs;
    if (!recording) return this.edit({ isBusy: false });
    const reading = await readStart("recording", recording, inputs, run.signal).catch((error) => {
      // What is on screen was read with values that the user has since disowned.
      if (error instanceof PartError && !run.signal.aborted) this.edit({ read: null });
      throw error;
    });
    run.signal.throwIfAborted();
    if (reading !== this.state.read?.reading)
      this.edit({ read: { upload: recording, fields: fileFields(inputs.details.recording), reading } });
    const job = await invertRecording(recording, inputs, run);
    const card = this.cards.find(({ name }) => name === job.result.model);
    if (!card || card.version !== job.result.model_version)
      throw new ProblemError({
        code: "models_changed",
        detail: "The server's models have changed. Reload the page.",
      });
    const atlas = await loadAtlas(card, run.signal);
    run.signal.throwIfAborted();
    const earlier = earlierEstimates(this.state.answer, inputs);
    this.edit({ answer: { ...job, inputs, card, atlas, reading, earlier, date: new Date() }, isBusy: false });
  }

  /** Keeps the server's reason, and asks for the fields that would mend it. @param {PartError} error */
  #refuse({ part, problem, title }) {
    const names = problem.fields ?? (problem.code === "unknown_leads" ? ["leads"] : []);
    const counted = problem.detail.match(/it has (\d+)/)?.[1];
    const leads = part === "recording" ? this.state.read?.reading.ecg.leads : undefined;
    const more = { choices: problem.choices ?? {}, channelCount: counted ? Number(counted) : leads?.length };
    this.edit({ ...askingFor(this.state, part, names, more), refusal: { part, problem, title } });
    const isMendable =
      Object.keys(this.state.details.baseline.values).length > 0 || /^missing_/.test(problem.code);
    if (part !== "baseline" || isMendable) return;
    // A baseline that is of no use must not cost the answer.
    const before = this.state.answer?.inputs;
    const details = before?.baseline ? before.details.baseline : NO_DETAILS;
    this.edit({ baseline: before?.baseline ?? null, ...withDetails(this.state, "baseline", details) });
  }
}

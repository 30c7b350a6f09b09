// One task at a time, with its progress, a way to cancel it, and its failure.

import { ProblemError } from "./api.js";
import { button, fill, html } from "./dom.js";
import { reworded } from "./wording.js";

/** @typedef {{signal: AbortSignal, report: (text: string, share?: number) => void}} Run */

/** @param {Node | string} title @param {string} words @param {ProblemError["problem"]} problem @param {Node} [action] */
export function problemBox(title, words, { code, request_id }, action) {
  return html(
    "div",
    { class: "problem", role: "alert" },
    html("strong", {}, title),
    html("p", {}, words),
    action,
    html(
      "details",
      { class: "note" },
      html("summary", {}, "For the server's log"),
      code,
      request_id && `, request ${request_id}`,
    ),
  );
}

/** @param {unknown} error @param {Node} [action] */
export function problemNotice(error, action) {
  if (error instanceof ProblemError) {
    const title = error.isAboutInput ? "This input cannot be used" : "That did not work";
    return problemBox(title, reworded(error.problem.detail), error.problem, action);
  }
  // Anything else is a fault of the page's, and belongs in the console too.
  reportError(error);
  return problemBox("That did not work", String(error), { code: "page_error", detail: "" }, action);
}

export class Activity {
  element = html("div", { class: "activity" });
  #controller = new AbortController();

  /** Ends the current task without a word. */
  stop() {
    this.#controller.abort();
    fill(this.element);
  }

  /**
   * @param {(run: Run) => Promise<void>} task
   * @param {() => void} [onFailure] Also called when the user cancels, but not when another task takes over.
   */
  async run(task, onFailure) {
    this.stop();
    this.#controller = new AbortController();
    const { signal } = this.#controller;
    const retry = () => button("Try again", () => this.run(task, onFailure));
    const status = html("span", { role: "status" });
    const bar = html("progress", { "aria-label": "Progress" });
    const cancel = button("Cancel", () => {
      this.stop();
      onFailure?.();
      const again = retry();
      fill(
        this.element,
        html("div", { class: "progress" }, html("span", { role: "status" }, "Cancelled."), again),
      );
      again.focus();
    });
    fill(this.element, html("div", { class: "progress" }, status, bar, cancel));

    /** @type {Run["report"]} */
    const report = (text, share) => {
      // Screen readers would say it again at every poll.
      if (status.textContent !== `${text}…`) status.textContent = `${text}…`;
      if (share) bar.value = share;
      else bar.removeAttribute("value");
    };
    try {
      await task({ signal, report });
      if (!signal.aborted) fill(this.element);
    } catch (error) {
      if (signal.aborted) return;
      onFailure?.();
      const isLasting = error instanceof ProblemError && [404, 413, 422].includes(error.problem.status ?? 0);
      fill(this.element, problemNotice(error, isLasting ? undefined : retry()));
      this.element.scrollIntoView({ block: "nearest" });
    }
  }
}

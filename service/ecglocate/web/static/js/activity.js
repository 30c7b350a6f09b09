// One task at a time, with its progress, a way to cancel it, and its failure.

import { ProblemError } from "./api.js";
import { button, fill, html } from "./dom.js";

/** @typedef {{signal: AbortSignal, report: (text: string, share?: number) => void}} Run */

/** @param {unknown} error @param {Node} [action] */
export function problemNotice(error, action) {
  // Anything else is a fault of the page's, and belongs in the console too.
  if (!(error instanceof ProblemError)) reportError(error);
  const problem =
    error instanceof ProblemError ? error.problem : { code: "page_error", detail: String(error) };
  const isInput = problem.status === 413 || problem.status === 422;
  return html(
    "div",
    { class: "problem", role: "alert" },
    html("strong", {}, isInput ? "This input cannot be used" : "That did not work"),
    html("p", {}, problem.detail),
    html("p", { class: "note" }, problem.code, problem.request_id && `, request ${problem.request_id}`),
    action,
  );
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

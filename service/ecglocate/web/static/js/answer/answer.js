// A whole answer: the verdict first, then the place, and the fit over the recording.

import { button, fill, html, list, panel } from "../dom.js";
import { cardLink } from "../models.js";
import { placePanel } from "./place.js";
import { signalPanel } from "./signals.js";
import { verdictBanner } from "./verdict.js";

/** @import { Atlas } from "../heart/atlas.js" */

/** @param {Result} result */
export function download(result) {
  const url = URL.createObjectURL(new Blob([JSON.stringify(result)], { type: "application/json" }));
  // Not named after the recording, whose name may be a patient's.
  html("a", { href: url, download: `ecglocate-${result.model}.json` }).click();
  URL.revokeObjectURL(url);
}

export class Answer {
  element = html("div", { class: "view answer" });

  /** Dims what is shown, while its successor is fitted. */
  outdate() {
    this.element.inert = true;
  }

  clear() {
    fill(this.element);
  }

  /** @param {Card} card @param {Atlas | null} atlas @param {Result} result
   * @param {{title: string, truth?: Site, baseline?: string}} source */
  show(card, atlas, result, { title, truth, baseline }) {
    const actions = html(
      "div",
      { class: "actions" },
      button("Download JSON", () => download(result)),
      button("Print report", () => print()),
      cardLink(card),
    );
    const banner = verdictBanner(card, result, actions);
    const origin = `${title}${baseline ? `, against the baseline ${baseline}` : ""}. Model ${result.model}, version ${result.model_version}. ${new Date().toLocaleString()}.`;
    this.element.inert = false;
    fill(
      this.element,
      banner,
      html(
        "div",
        { class: "columns" },
        placePanel(card, atlas, result, truth),
        signalPanel(card, result, Boolean(baseline)),
      ),
      panel("Limits of this model", { class: "printed" }, list(card.limits)),
      html("p", { class: "note origin" }, origin),
    );
    banner.focus({ preventScroll: true });
    const { top } = banner.getBoundingClientRect();
    if (top < 0 || top > innerHeight / 2) banner.scrollIntoView();
  }
}

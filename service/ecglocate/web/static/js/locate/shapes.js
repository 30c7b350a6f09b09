// A recording's ectopic and paced shapes, and where each began.

import { headline, isFinding } from "../answer/verdict.js";
import { button, fill, html, panel } from "../dom.js";
import { capitalised, millimetres, percent, seconds } from "../format.js";

export class ShapeList {
  #body = html("tbody");
  /** @type {Shape[]} */
  #shapes = [];
  /** @type {Map<number, string>} By the onset of the shape's example. */
  #places = new Map();
  /** @type {Shape | undefined} */
  #current;

  /** @param {(onsetMs: number) => void} onShow @param {() => void} onLocateAll */
  constructor(onShow, onLocateAll) {
    this.onShow = onShow;
    this.all = button("Locate all", onLocateAll, { class: "unprinted" });
    const columns = ["Shape", "Beats", "Share", "Example at", "Origin", "Answer"];
    const head = html("tr", {}, ...columns.map((column) => html("th", { scope: "col" }, column)));
    const table = html("table", {}, html("thead", {}, head), this.#body);
    this.element = panel(
      "Shapes of ectopic and paced beats",
      { class: "shapes", hidden: true },
      html("div", { class: "scrolls" }, table),
      this.all,
    );
  }

  get unlocated() {
    return this.#shapes.filter(({ onset_ms }) => !this.#places.has(onset_ms));
  }

  /** @param {Shape[]} shapes */
  reset(shapes = []) {
    this.#shapes = shapes;
    this.#places.clear();
    this.#draw();
  }

  /** The answer on screen, which may be of one of the shapes. @param {Card} card @param {Result} result */
  follow(card, result) {
    const isOrigin = card.geometry.target === "stimulus";
    this.#shapes = (isOrigin && result.shapes) || [];
    this.#current = this.#shapes.find(({ onset_ms }) =>
      result.beat?.onsets_ms.some((fittedMs) => Math.abs(fittedMs - onset_ms) < 1),
    );
    if (this.#current) this.record(this.#current, card, result);
    else this.#draw();
  }

  /** @param {Shape} shape @param {Card} card @param {Result} result */
  record(shape, card, result) {
    const { uncertainty } = result;
    const within =
      isFinding(result) && uncertainty ? `, within ${millimetres(uncertainty.radius_95_cm)}` : "";
    this.note(shape, headline(card, result) + within);
  }

  /** @param {Shape} shape @param {string} text */
  note(shape, text) {
    this.#places.set(shape.onset_ms, text);
    this.#draw();
  }

  #draw() {
    this.element.hidden = this.#shapes.length === 0;
    this.all.hidden = this.unlocated.length === 0;
    const rows = this.#shapes.map((shape, index) => {
      const show = button("Show", () => this.onShow(shape.onset_ms), {
        "aria-label": `Show shape ${index + 1}`,
      });
      return html(
        "tr",
        { "aria-current": shape === this.#current && "true" },
        html("th", { scope: "row" }, `${index + 1}. ${capitalised(shape.kind)}`),
        html("td", {}, shape.count.toLocaleString("en")),
        html("td", {}, percent(shape.share)),
        html("td", {}, seconds(Math.round(shape.onset_ms / 10) * 10)),
        html("td", {}, this.#places.get(shape.onset_ms) ?? "not located yet"),
        html("td", {}, shape === this.#current ? "shown" : show),
      );
    });
    fill(this.#body, ...rows);
  }
}

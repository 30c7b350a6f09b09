// Which question is meant: where a beat began, or ischemia. Ischemia is only ever asked for by a model's name.

import { html } from "../dom.js";

export class Topic {
  #origin = html("input", { type: "radio", name: "topic", checked: true });
  #ischemia = html("input", { type: "radio", name: "topic" });

  /** @param {Card[]} cards @param {() => void} onChange */
  constructor(cards, onChange) {
    this.ischemiaModel = cards.find((card) => card.population && card.geometry.target === "ischemia")?.name;
    this.element = html(
      "div",
      { class: "topic", role: "radiogroup", "aria-label": "Your question", hidden: !this.ischemiaModel },
      html("label", {}, this.#origin, "Where did the beat begin?"),
      html("label", {}, this.#ischemia, "Is there ischemia?"),
    );
    this.element.addEventListener("change", onChange);
  }

  /** The model that answers it. With none, the leads decide. */
  get model() {
    return this.#ischemia.checked ? (this.ischemiaModel ?? "") : "";
  }

  /** A model that was chosen by name says which question it answers. @param {Card | undefined} card */
  follow(card) {
    this.#origin.checked = card?.geometry.target !== "ischemia";
    this.#ischemia.checked = !this.#origin.checked && Boolean(card?.population);
  }
}

// A model's ECG, following a site as it moves.

import { problemNotice } from "../activity.js";
import { forward } from "../api.js";
import { button, fill, html } from "../dom.js";
import { leadGrid } from "../draw/leads.js";
import { sampleRange } from "../draw/trace.js";
import { coordinates } from "../format.js";

export class LiveEcg {
  #plot = html("div");
  #caption = html("p", { class: "note shown-site" });
  #problem = html("div");
  #rangeMv = [0, 0];
  /** @type {Site | null} */
  #wanted = null;
  /** @type {Ecg | null} */
  #current = null;
  /** @type {Ecg | null} */
  #reference = null;

  /** @param {Card} card */
  constructor(card) {
    this.card = card;
    const pin = button("Pin as reference", () => {
      this.#reference = this.#current;
      this.#rangeMv = [0, 0];
      this.#draw();
    });
    this.element = html(
      "div",
      { class: "live" },
      this.#plot,
      html("div", { class: "beside" }, this.#caption, pin),
      this.#problem,
    );
  }

  /** One request at a time, for the newest site: a fast drag builds no backlog. @param {Site} site */
  async follow(site) {
    this.#wanted = site;
    if (this.element.getAttribute("aria-busy") === "true") return;
    this.element.setAttribute("aria-busy", "true");
    while (this.#wanted) {
      const asked = this.#wanted;
      this.#wanted = null;
      try {
        // A point on a whole heart's surface may be moved a hair, into the muscle.
        const { ecg, parameters } = await forward(this.card.name, asked);
        this.#current = ecg;
        this.#reference ??= this.#current;
        this.#caption.textContent = `At ${coordinates(this.card, parameters ?? asked, 2)}`;
        fill(this.#problem);
        this.#draw();
      } catch (error) {
        fill(
          this.#problem,
          problemNotice(
            error,
            button("Try again", () => this.follow(asked)),
          ),
        );
      }
    }
    this.element.setAttribute("aria-busy", "false");
  }

  #draw() {
    if (!this.#current || !this.#reference) return;
    // The scale only grows, so that a change in amplitude shows as one.
    this.#rangeMv = sampleRange([this.#rangeMv, ...this.#current.samples]);
    const grid = leadGrid(
      [
        { name: "reference", style: "reference", ecg: this.#reference },
        { name: "at the site", style: "model", ecg: this.#current },
      ],
      this.#rangeMv,
    );
    fill(this.#plot, grid);
  }
}

// Explore: move the site and watch the ECG; then add noise, and find the site again.

import { Activity } from "../activity.js";
import { Answer } from "../answer/answer.js";
import { forward, invert } from "../api.js";
import { fill, html, onSubmit, panel } from "../dom.js";
import { placeDrawing } from "../draw/place.js";
import { percent, subject } from "../format.js";
import { resultOf } from "../jobs.js";
import { cardLink } from "../models.js";
import { LiveEcg } from "./live.js";
import { withNoise } from "./noise.js";
import { siteSliders } from "./sliders.js";

const NOISE_SHARES = [0.01, 0.02, 0.05, 0.1, 0.2, 0.5];
const DEFAULT_NOISE_SHARE = 0.05;

/** @param {Card} card */
function instruction(card) {
  if (card.domain.kind === "wall") return "Drag the site in the bull's-eye or the section";
  if (card.geometry.target === "stimulus") return "Drag the site";
  return `Drag the disc${card.parameters.some(({ name }) => name === "radius") ? ", or the square on its rim" : ""}`;
}

export class ExploreView {
  #activity = new Activity();
  #answer = new Answer();
  #bench = html("div", { class: "columns bench" });
  #link = html("span", { class: "aside" });
  /** @type {Site} */
  #site = {};

  /** @param {Card[]} cards @param {HTMLElement} root */
  constructor(cards, root) {
    this.cards = cards;
    this.model = html(
      "select",
      {},
      ...cards.map((card) => html("option", { value: card.name }, `${subject(card)} (${card.name})`)),
    );
    this.model.addEventListener("change", () => this.#setUp());
    const levels = NOISE_SHARES.map((share) =>
      html(
        "option",
        { value: share, selected: share === DEFAULT_NOISE_SHARE },
        `${percent(share)} of the ECG's RMS`,
      ),
    );
    this.noise = html("select", {}, ...levels);
    const form = html(
      "form",
      { class: "panel controls bench" },
      html("label", {}, "Model", this.model),
      html("label", {}, "Noise", this.noise),
      html("button", { class: "primary" }, "Add noise and locate"),
      this.#link,
    );
    onSubmit(form, () => this.#locate());
    fill(root, form, this.#activity.element, this.#bench, this.#answer.element);
  }

  /** Nothing is asked of the server until the view is first seen. */
  open() {
    if (!this.#bench.hasChildNodes()) this.#setUp();
  }

  get #card() {
    return this.cards[this.model.selectedIndex];
  }

  #setUp() {
    const card = this.#card;
    this.#activity.stop();
    this.#answer.clear();
    const live = new LiveEcg(card.name);
    /** @param {Site} site */
    const move = (site) => {
      this.#site = site;
      drawing.show({ focus: site, marks: [{ kind: "site", site }] });
      live.follow(site);
    };
    const sliders = siteSliders(card, move);
    const drawing = placeDrawing(card, (site) => {
      sliders.follow(site);
      move(site);
    });
    fill(this.#link, cardLink(card));
    fill(
      this.#bench,
      panel(instruction(card), { class: "place" }, drawing.element, sliders.element),
      panel("The model's ECG", { class: "signals" }, live.element),
    );
    move(sliders.first);
  }

  #locate() {
    const [card, truth, share] = [this.#card, this.#site, Number(this.noise.value)];
    this.#answer.outdate();
    this.#activity.run(
      async (run) => {
        run.report("Simulating");
        const { ecg } = await forward(card.name, truth);
        run.signal.throwIfAborted();
        const result = await resultOf(invert(card.name, withNoise(ecg, share)), run);
        const title = `The network's own ECG with ${percent(share)} noise, which is a best case`;
        this.#answer.show(card, result, { title, truth });
      },
      () => this.#answer.clear(),
    );
  }
}

// Explore: move the site and watch the ECG; then add noise, and find the site again.

import { Activity } from "../activity.js";
import { answerParts, revealVerdict } from "../answer/answer.js";
import { forward, invert } from "../api.js";
import { fill, html, onSubmit, panel } from "../dom.js";
import { placeDrawing } from "../draw/place.js";
import { hasLengths, percent, subject } from "../format.js";
import { loadAtlas } from "../heart/atlas.js";
import { finishedJob } from "../jobs.js";
import { cardLink } from "../models.js";
import { regionControls } from "./heart.js";
import { LiveEcg } from "./live.js";
import { withNoise } from "./noise.js";
import { siteSliders } from "./sliders.js";

/** @import { Atlas } from "../heart/atlas.js" */

const NOISE_SHARES = [0.01, 0.02, 0.05, 0.1, 0.2, 0.5];
const DEFAULT_NOISE_SHARE = 0.05;

/** Such an ECG holds no beat, so it is fitted as a calibrated one. @param {Card} card */
const isChange = (card) => card.question === "ischemia";

/** @param {Card} card */
function instruction(card) {
  if (card.population) return "Click the heart, or the cut through it";
  if (!hasLengths(card, ["x", "y"])) return "Move the sliders";
  if (card.domain.kind === "wall") return "Drag the site in the bull's-eye or the section";
  if (card.geometry.target === "stimulus") return "Drag the site";
  return `Drag the disc${card.parameters.some(({ name }) => name === "radius") ? ", or the square on its rim" : ""}`;
}

export class ExploreView {
  #activity = new Activity();
  #answer = html("div", { class: "view answer" });
  #outdated = html(
    "p",
    { class: "outdated", role: "note", hidden: true },
    "The site has moved since the answer below. Add noise and locate it again.",
  );
  /** @type {Site | null} Where the site was when the answer on screen was asked for. */
  #answeredSite = null;
  #bench = html("div", { class: "columns bench" });
  #link = html("span", { class: "aside" });
  /** @type {Site} */
  #site = {};
  #isOpen = false;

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
    fill(root, form, this.#activity.element, this.#bench, this.#outdated, this.#answer);
  }

  /** Nothing is asked of the server until the view is first seen. */
  open() {
    if (!this.#isOpen) this.#setUp();
    this.#isOpen = true;
  }

  get #card() {
    return this.cards[this.model.selectedIndex];
  }

  #clearAnswer() {
    this.#answeredSite = null;
    fill(this.#answer);
    this.#dimIfMoved();
  }

  #dimIfMoved() {
    this.#answer.inert = this.#answeredSite !== null && this.#answeredSite !== this.#site;
    this.#outdated.hidden = !this.#answer.inert;
  }

  #setUp() {
    const card = this.#card;
    this.#clearAnswer();
    fill(this.#bench);
    this.#activity.run(async (run) => {
      run.report("Loading the anatomy");
      const atlas = await loadAtlas(card, run.signal);
      run.signal.throwIfAborted();
      this.#build(card, atlas);
    });
  }

  /** @param {Card} card @param {Atlas | null} atlas */
  #build(card, atlas) {
    const live = new LiveEcg(card);
    /** @param {Site} site */
    const move = (site) => {
      this.#site = site;
      this.#dimIfMoved();
      drawing.show({ focus: site, marks: [{ kind: "site", site }] });
      live.follow(site);
    };
    const sliders = atlas ? regionControls(card, atlas, move) : siteSliders(card, move);
    const drawing = placeDrawing(card, atlas, (site) => {
      sliders.follow(site);
      move(site);
    });
    fill(this.#link, cardLink(card));
    fill(
      this.#bench,
      panel(instruction(card), { class: "place" }, drawing.element, sliders.element),
      panel(
        isChange(card) ? "The change that the region makes to the ECG" : "The model's ECG",
        { class: "signals" },
        live.element,
      ),
    );
    move(sliders.first);
  }

  #locate() {
    if (!this.#bench.hasChildNodes()) return;
    const [card, site, share] = [this.#card, this.#site, Number(this.noise.value)];
    this.#answer.inert = true;
    this.#activity.run(
      async (run) => {
        run.report("Simulating");
        const { ecg, parameters } = await forward(card.name, site);
        const atlas = await loadAtlas(card, run.signal);
        run.signal.throwIfAborted();
        const { jobId, result } = await finishedJob(
          invert(card.name, withNoise(ecg, share), { calibrated: isChange(card) }),
          run,
        );
        const provenance = {
          description: `The network's own ECG with ${percent(share)} noise, which is a best case`,
          fileStem: `explore-${card.name}`,
          jobId,
          date: new Date(),
          truth: parameters ?? site,
          hasBaseline: false,
          referenceUnit: "cm",
        };
        fill(this.#answer, ...answerParts({ card, atlas, result }, provenance));
        this.#answeredSite = site;
        this.#dimIfMoved();
        if (!this.#answer.inert) revealVerdict(this.#answer);
      },
      () => this.#clearAnswer(),
    );
  }
}

// Loads the cards, and shows the view that the address names.

import { Activity } from "./activity.js";
import { listModels } from "./api.js";
import { byId, fill } from "./dom.js";
import { ExploreView } from "./explore/view.js";
import { startLocate } from "./locate/view.js";
import { modelPanels } from "./models.js";

const VIEWS = ["locate", "explore", "models"];

/** Whole hearts, ventricles, then sheets; stimuli before ischemia; and a default before its rivals. @param {Card} card */
const rank = (card) =>
  (card.population ? 0 : card.domain.kind === "wall" ? 2 : 4) +
  Number(card.geometry.target !== "stimulus") +
  Number(card.population?.without_name === "never") / 2;

/** @param {Card[]} cards */
function start(cards) {
  startLocate(cards);
  const explore = new ExploreView(cards, byId("view-explore", HTMLElement));
  fill(byId("view-models", HTMLElement), ...modelPanels(cards));

  function route() {
    const [asked, model] = location.hash.slice(1).split("/");
    const current = VIEWS.includes(asked) ? asked : VIEWS[0];
    for (const view of VIEWS) {
      byId(`view-${view}`, HTMLElement).hidden = view !== current;
      document.querySelector(`nav [href="#${view}"]`)?.setAttribute("aria-current", String(view === current));
    }
    if (current === "explore") explore.open();
    const card = document.getElementById(`model-${model}`);
    card?.closest("details")?.setAttribute("open", "");
    card?.focus();
    card?.scrollIntoView();
  }
  addEventListener("hashchange", route);
  route();
}

const loading = new Activity();
fill(byId("start", HTMLElement), loading.element);
loading.run(async (run) => {
  run.report("Loading the models");
  const cards = await listModels(run.signal);
  start(cards.sort((one, other) => rank(one) - rank(other)));
});

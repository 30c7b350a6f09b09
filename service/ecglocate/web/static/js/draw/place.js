// The drawings that a card's domain calls for, with their legend.

import { fill, html } from "../dom.js";
import { hasLengths } from "../format.js";
import { heartDrawing } from "../heart/heart.js";
import { bullseyeDrawing } from "./bullseye.js";
import { sceneLegend } from "./marks.js";
import { sectionDrawing } from "./section.js";
import { sheetDrawing } from "./sheet.js";
import { ventricleDrawing } from "./ventricle.js";
import { Wall } from "./wall.js";

/** @import { Atlas } from "../heart/atlas.js" */
/** @import { Drawing, OnMove } from "./marks.js" */

/** @param {Card} card @param {OnMove} [onMove] */
function tissueDrawings(card, onMove) {
  if (card.domain.kind === "wall") {
    const wall = new Wall(card.domain, card);
    return [ventricleDrawing(wall), bullseyeDrawing(wall, onMove), sectionDrawing(wall, onMove)];
  }
  return hasLengths(card, ["x", "y"]) ? [sheetDrawing(card, onMove)] : [];
}

/** @param {Card} card @param {Atlas | null} atlas @param {OnMove} [onMove] Lets the site be moved. @returns {Drawing} */
export function placeDrawing(card, atlas, onMove) {
  if (atlas) return heartDrawing(atlas, onMove);
  const drawings = tissueDrawings(card, onMove);
  const legend = html("ul", { class: "legend" });
  const figures = html(
    "div",
    { class: `figures ${card.domain.kind}` },
    ...drawings.map(({ element }) => element),
  );
  return {
    element: html("div", { hidden: drawings.length === 0 }, figures, legend),
    show(scene) {
      for (const drawing of drawings) drawing.show(scene);
      fill(legend, ...sceneLegend(scene), ...drawings.flatMap((drawing) => drawing.legend ?? []));
    },
  };
}

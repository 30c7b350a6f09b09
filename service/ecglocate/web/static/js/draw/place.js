// The drawings that a card's domain calls for, with their legend.

import { fill, html } from "../dom.js";
import { heartDrawing } from "../heart/heart.js";
import { bullseyeDrawing } from "./bullseye.js";
import { legendOf } from "./marks.js";
import { sectionDrawing } from "./section.js";
import { sheetDrawing } from "./sheet.js";
import { ventricleDrawing } from "./ventricle.js";
import { Wall } from "./wall.js";

/** @import { Atlas } from "../heart/atlas.js" */
/** @import { Drawing, OnMove } from "./marks.js" */

/** @param {Card} card @param {OnMove} [onMove] */
function drawingsOf(card, onMove) {
  if (card.domain.kind === "wall") {
    const wall = new Wall(card.domain, card);
    return [ventricleDrawing(wall), bullseyeDrawing(wall, onMove), sectionDrawing(wall, onMove)];
  }
  const names = card.parameters.map(({ name }) => name);
  return names.includes("x") && names.includes("y") ? [sheetDrawing(card, onMove)] : [];
}

/** @param {Card} card @param {Atlas | null} atlas @param {OnMove} [onMove] Lets the site be moved. @returns {Drawing} */
export function placeDrawing(card, atlas, onMove) {
  if (atlas) return heartDrawing(atlas, onMove);
  const drawings = drawingsOf(card, onMove);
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
      fill(legend, ...legendOf(scene), ...drawings.flatMap((drawing) => drawing.legend ?? []));
    },
  };
}

// One picture of the heart, with its marks and names, and the mouse, finger and keys that work it.

import { fill, html } from "../dom.js";
import { label, markedToScale, svgCanvas } from "../draw/marks.js";
import { eventPixel, onDrag } from "../draw/pointer.js";
import { positionCm } from "../numbers.js";
import { createCamera } from "./camera.js";
import { Raster } from "./raster.js";

/** @import { Pixel, Scene } from "../draw/marks.js" */
/** @import { Atlas } from "./atlas.js" */
/** @import { Angles, Camera } from "./camera.js" */
/** @import { Paint } from "./raster.js" */

const SIZE = 300;
// Canvas pixels to one of the drawing's: sharp at rest, and quick while it turns.
const [FINE, COARSE] = [2.1, 1.1];
// A press that strays no further than this is a click.
const CLICK_PIXELS = 4;
// A mark that lies deeper than a wall is thick is drawn faint.
const HIDDEN_CM = 1.2;
/** @type {Record<string, Pixel | undefined>} As a drag of so many pixels. */
const KEYS = { ArrowLeft: [-22, 0], ArrowRight: [22, 0], ArrowUp: [0, -22], ArrowDown: [0, 22] };
const DIRECTIONS = [
  ["patient's right", "patient's left"],
  ["front", "back"],
  ["feet", "head"],
];

/** The patient's side that a direction mostly points to. @param {number[]} direction */
function patientSide(direction) {
  const sizes = direction.map(Math.abs);
  const axis = sizes.indexOf(Math.max(...sizes));
  return DIRECTIONS[axis][Number(direction[axis] > 0)];
}

export class Pane {
  #canvas = html("canvas");
  /** @type {Map<number, Raster>} */
  #rasters = new Map();
  /** @type {{camera: Camera, raster: Raster, paint: Paint, view: string} | null} */
  #shown = null;

  /**
   * @param {Atlas} atlas @param {string} name @param {string} caption
   * @param {{turn: (drag: Pixel) => void, rest: () => void, pick?: (pointCm: number[]) => void}} on
   */
  constructor(atlas, name, caption, on) {
    this.atlas = atlas;
    const overlay = svgCanvas(`heart ${name}`, SIZE, SIZE, `The heart. ${caption}. The arrow keys turn it.`);
    this.overlay = overlay;
    overlay.setAttribute("tabindex", "0");
    overlay.setAttribute("role", "application");
    const words = html("figcaption", {}, caption);
    this.element = html("figure", {}, html("div", { class: "stacked" }, this.#canvas, overlay), words);

    let hasTurned = false;
    onDrag(overlay, (start) => {
      let last = start;
      hasTurned = false;
      return (pixel) => {
        hasTurned ||= Math.hypot(pixel[0] - start[0], pixel[1] - start[1]) > CLICK_PIXELS;
        if (!hasTurned) return;
        on.turn([pixel[0] - last[0], pixel[1] - last[1]]);
        last = pixel;
      };
    });
    overlay.addEventListener("lostpointercapture", on.rest);
    overlay.addEventListener("click", (event) => {
      const pointCm = this.#pointAt(eventPixel(overlay, event));
      if (pointCm && !hasTurned) on.pick?.(pointCm);
    });
    overlay.addEventListener("pointermove", (event) => {
      const pointCm = event.buttons === 0 && this.#pointAt(eventPixel(overlay, event));
      words.textContent = pointCm ? atlas.nearest(pointCm).region : caption;
    });
    overlay.addEventListener("pointerleave", () => fill(words, caption));
    overlay.addEventListener("keydown", (event) => {
      const drag = KEYS[event.key];
      if (!drag) return;
      event.preventDefault();
      on.turn(drag);
    });
    overlay.addEventListener("keyup", on.rest);
  }

  /** The muscle that shows at a pixel. @param {Pixel} pixel */
  #pointAt([x, y]) {
    const heightCm = this.#shown?.raster.heightAt(x / SIZE, y / SIZE) ?? null;
    return heightCm === null ? null : this.#shown?.camera.pointAt(x, y, heightCm);
  }

  /** @param {Angles} angles @param {number} cutCm @param {Paint} paint @param {Scene} scene @param {boolean} isMoving */
  draw(angles, cutCm, paint, scene, isMoving) {
    const size = Math.round(SIZE * (isMoving ? COARSE : FINE));
    const raster = this.#rasters.get(size) ?? new Raster(this.atlas, size);
    this.#rasters.set(size, raster);
    const [camera, view] = [
      createCamera(this.atlas, angles, SIZE),
      [angles.yaw, angles.pitch, cutCm, size].join(),
    ];
    if (view !== this.#shown?.view || paint !== this.#shown.paint) {
      this.#canvas.width = this.#canvas.height = size;
      this.#canvas.getContext("2d")?.putImageData(raster.render(angles, cutCm, paint), 0, 0);
    }
    this.#shown = { camera, raster, paint, view };

    /** @param {number[]} pointCm @returns {Pixel} */
    const pixelAt = (pointCm) => {
      const [x, y] = camera.project(pointCm);
      return [x, y];
    };
    /** @param {number[]} pointCm */
    const isHidden = (pointCm) => {
      const [x, y, heightCm] = camera.project(pointCm);
      const frontCm = raster.heightAt(x / SIZE, y / SIZE) ?? -Infinity;
      return frontCm > heightCm + HIDDEN_CM || heightCm > cutCm + HIDDEN_CM;
    };
    const names = Object.entries(this.atlas.landmarksCm).map(([name, pointCm]) => {
      const short = name.endsWith(" valve") ? `${name[0].toUpperCase()}V` : name;
      return !isHidden(pointCm) && label(short, pixelAt(pointCm), "landmark small");
    });
    const marks = scene.marks.map((mark) => ({ ...mark, isBehind: isHidden(positionCm(mark.site)) }));
    fill(
      this.overlay,
      label(`↑ ${patientSide(this.atlas.toBody(camera.up))}`, [2, 8], "start small"),
      label(`${patientSide(this.atlas.toBody(camera.right))} →`, [SIZE - 2, 8], "end small"),
      ...names,
      ...markedToScale({ ...scene, marks }, (site) => pixelAt(positionCm(site)), camera.pixelsPerCm),
      marks.some((mark) => mark.isBehind) && label("faint: out of sight", [2, SIZE - 8], "start small"),
    );
  }
}

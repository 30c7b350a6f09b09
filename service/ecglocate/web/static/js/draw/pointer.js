// Mouse, pen and touch, in a drawing's own coordinates.

/** @import { Pixel } from "./marks.js" */

/** @param {SVGSVGElement} drawing @param {MouseEvent} event @returns {Pixel} */
export function eventPixel(drawing, event) {
  const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(
    drawing.getScreenCTM()?.inverse(),
  );
  return [x, y];
}

/**
 * @param {SVGSVGElement} drawing
 * @param {(start: Pixel, target: Element) => (pixel: Pixel) => void} begin Gives what follows the pointer.
 */
export function onDrag(drawing, begin) {
  /** @type {((pixel: Pixel) => void) | null} */
  let follow = null;
  drawing.classList.add("draggable");
  drawing.addEventListener("pointerdown", (event) => {
    if (event.button !== 0 || !event.isPrimary) return;
    drawing.setPointerCapture(event.pointerId);
    const pixel = eventPixel(drawing, event);
    follow = begin(pixel, /** @type {Element} */ (event.target));
    follow(pixel);
  });
  drawing.addEventListener("pointermove", (event) => {
    if (event.isPrimary) follow?.(eventPixel(drawing, event));
  });
  drawing.addEventListener("lostpointercapture", () => {
    follow = null;
  });
}

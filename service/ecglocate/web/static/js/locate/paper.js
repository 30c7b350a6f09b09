// A stretch of a recording on ECG paper, with its beats. Coordinates are the paper's millimetres.

import { button, html, svg } from "../dom.js";
import { label } from "../draw/marks.js";
import { eventPixel } from "../draw/pointer.js";
import { sampleRange, tracePath } from "../draw/trace.js";
import { capitalised, clock, significant } from "../format.js";
import { clamp, roundStep, ticks } from "../numbers.js";

/** @import { Samples } from "../draw/trace.js" */
/** @typedef {{startMs: number, endMs: number}} Stretch */

const WIDTH_MM = 260;
const LABEL_MM = 10;
const SQUARE_MM = 5;
const SPEEDS_MM_PER_S = [200, 100, 50, 25];
const MAX_MARGIN_MM = 25;
const LETTERS = { normal: "N", ectopic: "V", paced: "P" };
const SURFACE_LEAD = /^((ML)?I{1,3}|aV[RLF]|V\d)$/;

/** A lone beat is set in four columns, as on a printed ECG; a strip runs across. @param {number} spanMs @param {number} leadCount */
function paperLayout(spanMs, leadCount) {
  const columns = spanMs <= 1100 && leadCount > 3 ? 4 : 1;
  const columnMm = WIDTH_MM / columns;
  const speed = SPEEDS_MM_PER_S.find((one) => (one * spanMs) / 1000 <= columnMm - LABEL_MM) ?? 25;
  const rows = Math.ceil(leadCount / columns);
  const rowMm = rows > 6 ? 10 : 20;
  return { columns, columnMm, rows, rowMm, mmPerMs: speed / 1000 };
}

/** @param {Samples} values */
function median(values) {
  const known = Float64Array.from(values.filter((value) => value !== null)).sort();
  return known[known.length >> 1] ?? 0;
}

/**
 * The gain, where each lead's baseline lies, and a height with room for the tallest waves.
 * @param {Samples[]} rowsMv @param {ReturnType<typeof paperLayout>} layout
 */
function verticalScale(rowsMv, { columns, rows, rowMm }) {
  const rangesMv = rowsMv.map((row) => sampleRange([row]));
  const spansMv = rangesMv.map(([low, high]) => high - low);
  // A strip goes by its typical lead, so that one wild channel does not flatten the rest.
  const spanMv = columns > 1 ? Math.max(...spansMv) / 1.6 : median(spansMv.filter(Boolean));
  const mmPerMv = roundStep((1.1 * rowMm) / (spanMv || 1));
  const basesMv = rowsMv.map(median);
  const middlesMm = rowsMv.map((_, index) => ((index % rows) + 0.5) * rowMm);
  const reachesMm = rangesMv.flatMap((range, index) =>
    range.map((valueMv) => middlesMm[index] - (valueMv - basesMv[index]) * mmPerMv),
  );
  const [aboveMm, belowMm] = [-Math.min(...reachesMm), Math.max(...reachesMm) - rows * rowMm].map(
    (excessMm) => Math.ceil(clamp(excessMm, 0, MAX_MARGIN_MM) / SQUARE_MM) * SQUARE_MM,
  );
  const basesMm = middlesMm.map((middleMm) => aboveMm + middleMm);
  // The last square is the time labels'.
  return { mmPerMv, basesMv, basesMm, heightMm: aboveMm + rows * rowMm + belowMm + SQUARE_MM };
}

/** @param {number} heightMm @param {number} stepMm @param {string} name */
function ruling(heightMm, stepMm, name) {
  const upright = ticks(0, WIDTH_MM, stepMm).map((x) => `M${x} 0V${heightMm}`);
  const level = ticks(0, heightMm, stepMm).map((y) => `M0 ${y}H${WIDTH_MM}`);
  return svg("path", { class: name, d: [...upright, ...level].join("") });
}

/**
 * @param {Reading} reading @param {Stretch} shown @param {Stretch[]} fitted
 * @param {(timeMs: number) => void} onPick
 */
export function paper(reading, shown, fitted, onPick) {
  const { leads, samples, sample_rate_hz } = reading.ecg;
  const intervalMs = 1000 / sample_rate_hz;
  const [first, last] = [shown.startMs, shown.endMs].map((timeMs) =>
    Math.max(Math.round((timeMs - reading.start_ms) / intervalMs), 0),
  );
  const rowsMv = samples.map((row) => row.slice(first, last + 1));
  const layout = paperLayout(shown.endMs - shown.startMs, leads.length);
  const { columns, columnMm, rows, mmPerMs } = layout;
  const { mmPerMv, basesMv, basesMm, heightMm } = verticalScale(rowsMv, layout);
  /** @param {number} timeMs */
  const toX = (timeMs, column = 0) => column * columnMm + LABEL_MM + (timeMs - shown.startMs) * mmPerMs;
  const beats = reading.beats.filter(({ onset_ms }) => shown.startMs <= onset_ms && onset_ms <= shown.endMs);

  const guides = ticks(0, columns - 1, 1).flatMap((column) => [
    ...fitted.flatMap(({ startMs, endMs }) => {
      const [x, right] = [Math.max(startMs, shown.startMs), Math.min(endMs, shown.endMs)].map((timeMs) =>
        toX(timeMs, column),
      );
      return right > x ? [svg("rect", { class: "window", x, width: right - x, height: heightMm })] : [];
    }),
    ...beats.map(({ onset_ms }) =>
      svg("path", { class: "onset", d: `M${toX(onset_ms, column)} 0V${heightMm}` }),
    ),
  ]);
  const traces = rowsMv.flatMap((row, index) => {
    const column = Math.floor(index / rows);
    const [baseMm, baseMv] = [basesMm[index], basesMv[index]];
    const d = tracePath(
      row,
      (sample) => toX(reading.start_ms + (first + sample) * intervalMs, column),
      (valueMv) => baseMm - (valueMv - baseMv) * mmPerMv,
      1500,
    );
    return [
      svg("path", { class: "ink", d }),
      label(leads[index], [column * columnMm + 1.2, baseMm - 2], "name"),
    ];
  });
  const times = ticks(shown.startMs, shown.endMs - 1, 1000).map((timeMs) =>
    label(clock(timeMs), [toX(timeMs) + 0.6, heightMm - 1.2]),
  );
  const sheet = svg(
    "svg",
    {
      viewBox: `0 0 ${WIDTH_MM} ${heightMm}`,
      role: "img",
      "aria-label": `The recording: ${leads.join(", ")}`,
    },
    ruling(heightMm, 1, "fine"),
    ruling(heightMm, SQUARE_MM, "bold"),
    ...guides,
    ...traces,
    ...times,
  );
  sheet.addEventListener("click", (event) => {
    const timeMs = shown.startMs + ((eventPixel(sheet, event)[0] % columnMm) - LABEL_MM) / mmPerMs;
    if (shown.startMs <= timeMs && timeMs <= shown.endMs) onPick(Math.floor(timeMs));
  });

  // Kinds are told by the look of a surface ECG, and mean nothing in a sheet's leads.
  const hasKinds = leads.some((lead) => SURFACE_LEAD.test(lead));
  const tags = beats.map(({ onset_ms, kind }, index) => {
    const name = `${hasKinds ? `${capitalised(kind)} beat` : "Beat"} at ${Math.round(onset_ms)} ms`;
    const isFitted = fitted.some(
      ({ startMs, endMs }) => startMs <= onset_ms && onset_ms < (startMs + endMs) / 2,
    );
    const attributes = {
      class: hasKinds ? `beat ${kind}` : "beat",
      title: name,
      "aria-label": name,
      "aria-pressed": String(isFitted),
    };
    const tag = button(hasKinds ? LETTERS[kind] : String(index + 1), () => onPick(onset_ms), attributes);
    tag.style.left = `${(100 * toX(onset_ms)) / WIDTH_MM}%`;
    return tag;
  });
  const scale = `A large square is ${significant(SQUARE_MM / mmPerMs)} ms × ${significant(SQUARE_MM / mmPerMv)} mV.`;
  const strip = html(
    "div",
    { class: "paper" },
    tags.length > 0 && html("div", { class: "beats" }, ...tags),
    sheet,
  );
  const kinds = hasKinds ? " N is a normal beat, V a ventricular ectopic, P a paced one." : "";
  const key = `${scale}${kinds} What was fitted is shaded. Click a beat to fit it alone.`;
  return html("div", {}, html("div", { class: "scrolls" }, strip), html("p", { class: "note" }, key));
}

// A recording's rhythm: its rate, the shapes of its ectopic and paced beats, its runs, and the burden by hour.

import { button, fill, html, panel, table, whenChanged } from "../dom.js";
import { capitalised, chance, clock, counted, millimetres, percent } from "../format.js";
import { reworded } from "../wording.js";
import { AUTOMATIC_BEAT, isOutdated } from "./state.js";

/** @import { Session } from "./session.js" */
/** @import { Answered, State } from "./state.js" */
/** @typedef {(timeMs: number) => void} GoTo Turns the paper to a time. */

const HOUR_MS = 3_600_000;
// More rows than this are folded away, so that a Holter's tables fit on a screen.
const MOST_ROWS = 6;

/** Makes a table whose later rows wait behind a button.
 * @param {string} name @param {string[]} columns @param {HTMLElement[]} rows */
function foldedTable(name, columns, rows) {
  const body = html("tbody", {}, ...rows.filter((row, index) => index < MOST_ROWS || row.ariaCurrent));
  const unfold = button(
    `List all ${rows.length.toLocaleString("en")}`,
    () => {
      fill(body, ...rows);
      unfold.remove();
    },
    { class: "link" },
  );
  return html("div", {}, table(columns, body, { "aria-label": name }), rows.length > MOST_ROWS && unfold);
}

/** @param {Finding} finding @param {number | null | undefined} radiusCm */
function shortFinding({ status, region, probability, text }, radiusCm) {
  if (status !== "located" || !region) return reworded(text);
  const share = typeof probability === "number" ? ` (${chance(probability)})` : "";
  return capitalised(region) + share + (radiusCm ? `, within ${millimetres(radiusCm)}` : "");
}

/** Lists the shapes. Their places come from the answer on screen alone, so the two cannot disagree.
 * @param {Session} session @param {Answered} answer @param {Shape[]} shapes */
function shapeTable(session, { result, inputs }, shapes) {
  const shown = inputs.onsetMs ? null : result.beat?.shape;
  const rows = shapes.map((shape, index) => {
    const [finding, radiusCm] =
      index === shown
        ? [result.finding, result.uncertainty?.radius_95_cm]
        : [shape.finding, shape.radius_95_cm];
    const show = button("Show", () => session.attempt({ ...AUTOMATIC_BEAT, shape: index }), {
      "aria-label": `Show shape ${index + 1}`,
    });
    return html(
      "tr",
      { "aria-current": index === shown && "true" },
      html("th", { scope: "row" }, `${index + 1}. ${capitalised(shape.kind)}`),
      html("td", {}, `${shape.count.toLocaleString("en")} (${percent(shape.share)})`),
      html("td", {}, finding ? shortFinding(finding, radiusCm) : "not located yet"),
      html("td", {}, index === shown ? "shown" : show),
    );
  });
  const isComplete = inputs.allShapes || shapes.every((_, index) => index === shown);
  return [
    foldedTable("Shapes", ["Shape", "Beats", "Origin", ""], rows),
    !isComplete && button("Locate all", () => session.attempt({ allShapes: true })),
  ];
}

/** Lists the runs, the longest first. @param {RhythmSummary["runs"]} runs @param {GoTo} goTo */
function runTable(runs, goTo) {
  const rows = [...runs]
    .sort((one, other) => other.beats - one.beats)
    .map(({ start_ms, beats, rate_bpm, shape }) =>
      html(
        "tr",
        {},
        html(
          "th",
          { scope: "row" },
          button(clock(start_ms), () => goTo(start_ms), {
            class: "link",
            "aria-label": `Go to the run at ${clock(start_ms)}`,
          }),
        ),
        html("td", {}, beats.toLocaleString("en")),
        html("td", {}, `${Math.round(rate_bpm)}/min`),
        html("td", {}, shape === null ? "–" : String(shape + 1)),
      ),
    );
  return foldedTable("Runs", ["Run at", "Beats", "Rate", "Shape"], rows);
}

/** Draws each hour's share of ectopic beats as a bar. @param {RhythmSummary["hours"]} hours @param {GoTo} goTo */
function burdenChart(hours, goTo) {
  const shares = hours.map(({ beats, ectopic }) => (beats ? ectopic / beats : 0));
  const highest = Math.max(...shares);
  const bars = hours.map(({ beats, ectopic }, index) => {
    const bar = html("i");
    bar.style.height = `${(100 * shares[index]) / (highest || 1)}%`;
    const name = `Hour ${index + 1}: ${ectopic.toLocaleString("en")} ectopic of ${counted(beats, "beat")} (${percent(shares[index])})`;
    const element = button(html("span", {}, bar), () => goTo(index * HOUR_MS), {
      title: name,
      "aria-label": name,
    });
    element.append(String(index + 1));
    return element;
  });
  return html(
    "figure",
    { class: "burden" },
    html("div", { class: "scrolls" }, ...bars),
    html("figcaption", {}, `Ectopic burden in each hour from the start; the highest is ${percent(highest)}.`),
  );
}

/** @param {RhythmSummary} rhythm */
function rhythmLine({ rate_bpm, couplets, runs, hours }) {
  const [beats, ectopic] = /** @type {const} */ (["beats", "ectopic"]).map((name) =>
    hours.reduce((sum, hour) => sum + hour[name], 0),
  );
  const parts = [
    rate_bpm !== null && `${Math.round(rate_bpm)} beats a minute`,
    `${ectopic.toLocaleString("en")} of ${counted(beats, "beat")} ectopic (${percent(ectopic / (beats || 1))})`,
    couplets > 0 && counted(couplets, "couplet"),
    runs.length > 0 && `${counted(runs.length, "run")} of three or more`,
  ];
  return parts.filter(Boolean).join(" · ");
}

/** @param {Session} session @param {GoTo} goTo */
export function rhythmPanel(session, goTo) {
  const [line, shapes, runs, burden] = [
    html("p"),
    html("div", { class: "shapes" }),
    html("div"),
    html("div"),
  ];
  const element = panel(
    "Rhythm",
    { class: "rhythm" },
    line,
    html("div", { class: "tables" }, shapes, runs),
    burden,
  );
  // The rhythm needs no model, so it is there even where too few leads rule out a place.
  const drawRhythm = whenChanged((/** @type {RhythmSummary | null | undefined} */ rhythm) => {
    fill(line, rhythm && rhythmLine(rhythm));
    fill(runs, rhythm && rhythm.runs.length > 0 && runTable(rhythm.runs, goTo));
    fill(burden, rhythm && rhythm.hours.length > 1 && burdenChart(rhythm.hours, goTo));
  });
  const drawShapes = whenChanged((/** @type {Answered | null} */ answer) => {
    const listed = answer?.card.geometry.target === "stimulus" && answer.result.shapes;
    fill(shapes, ...(listed && listed.length > 0 ? shapeTable(session, answer, listed) : []));
  });

  /** @param {State} state */
  function draw(state) {
    const rhythm = state.read?.reading.rhythm;
    // One beat has no rhythm, and a sheet's leads have no beats.
    element.hidden = typeof rhythm?.rate_bpm !== "number" || state.answer?.result.beat === null;
    drawRhythm(rhythm);
    drawShapes(state.answer);
    shapes.inert = isOutdated(session.cards, state);
    element.classList.toggle(
      "unprinted",
      !rhythm?.runs.length && (state.answer?.result.shapes?.length ?? 0) < 2,
    );
  }
  return { element, draw };
}

// Building elements. Strings only ever become text nodes, never markup.

/** @typedef {Record<string, string | number | boolean | null | undefined>} Attributes */
/** @typedef {Node | string | null | undefined | false} Child */

/** Replaces the children; absent ones are skipped. @param {Element} element @param {Child[]} children */
export function fill(element, ...children) {
  element.replaceChildren(...children.flatMap((child) => (child ? [child] : [])));
}

/** @template {Element} T @param {T} element @param {Attributes} attributes @param {Child[]} children */
function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== false && value !== null && value !== undefined) {
      element.setAttribute(name, value === true ? "" : String(value));
    }
  }
  fill(element, ...children);
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag @param {Attributes} attributes @param {Child[]} children
 */
export function html(tag, attributes = {}, ...children) {
  return build(document.createElement(tag), attributes, children);
}

/**
 * @template {keyof SVGElementTagNameMap} Tag
 * @param {Tag} tag @param {Attributes} attributes @param {Child[]} children
 */
export function svg(tag, attributes = {}, ...children) {
  return build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** @param {Child} label @param {() => unknown} onClick @param {Attributes} attributes */
export function button(label, onClick, attributes = {}) {
  const element = html("button", { type: "button", ...attributes }, label);
  element.addEventListener("click", onClick);
  return element;
}

/** @param {HTMLFormElement} form @param {() => unknown} handle */
export function onSubmit(form, handle) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    handle();
  });
}

/** An element of index.html. @template {Element} T @param {string} id @param {new () => T} kind */
export function byId(id, kind) {
  const element = document.getElementById(id);
  if (!(element instanceof kind)) throw new Error(`the page has no ${kind.name} #${id}`);
  return element;
}

/** @param {string} title @param {Attributes} attributes @param {Child[]} children */
export function panel(title, attributes, ...children) {
  const all = { "aria-label": title, ...attributes, class: `panel ${attributes.class ?? ""}` };
  return html("section", all, html("h2", {}, title), ...children);
}

/** @typedef {[term: string, value: Child]} Fact */

/** Facts without a value are left out. @param {Fact[]} facts */
export function factList(facts) {
  const rows = facts.flatMap(([term, value]) => (value ? [html("dt", {}, term), html("dd", {}, value)] : []));
  return html("dl", { class: "facts" }, ...rows);
}

/** @param {Child[]} items @param {Attributes} attributes */
export function list(items, attributes = {}) {
  return html("ul", attributes, ...items.map((item) => html("li", {}, item)));
}

/** Makes a table under these column names.
 * @param {string[]} columns @param {HTMLElement} body @param {Attributes} attributes */
export function table(columns, body, attributes = {}) {
  const head = html("tr", {}, ...columns.map((column) => html("th", { scope: "col" }, column)));
  return html("div", { class: "scrolls" }, html("table", attributes, html("thead", {}, head), body));
}

/** Sets a control's value only if it differs, so that the caret and half-typed numbers stay.
 * @param {HTMLInputElement | HTMLSelectElement} control @param {string} value */
export function showValue(control, value) {
  if (control.value !== value) control.value = value;
}

/** Makes a control that reports each edit.
 * @template {HTMLInputElement | HTMLSelectElement} T @param {T} control @param {(value: string) => void} onEdit */
export function edited(control, onEdit) {
  control.addEventListener("input", () => onEdit(control.value));
  return control;
}

/** Wraps a drawing function so that it runs only when one of its arguments is another than last time.
 * @template {unknown[]} T @param {(...values: T) => void} draw @returns {(...values: T) => void} */
export function whenChanged(draw) {
  /** @type {T | null} */
  let last = null;
  return (...values) => {
    if (last?.every((value, at) => value === values[at])) return;
    last = values;
    draw(...values);
  };
}

/** Has the browser save a file. @param {string} name @param {Blob} content */
export function saveFile(name, content) {
  const url = URL.createObjectURL(content);
  html("a", { href: url, download: name }).click();
  URL.revokeObjectURL(url);
}

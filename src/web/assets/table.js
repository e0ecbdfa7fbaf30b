// Tables of rows: plain, or paged from the API with rows to choose.

/** @import { Row } from "./api.js" */
/** @import { Content } from "./dom.js" */
import { address, get } from "./api.js";
import { button, fill, form, go, h } from "./dom.js";

/** @typedef {[heading: string | HTMLTableCellElement, cell: (row: Row) => Content]} Column */

/** @type {(columns: Column[], row: Row) => HTMLElement} */
const line = (columns, row) => h("tr", {}, columns.map(([, cell]) => h("td", {}, cell(row))));

/** @type {(label: string, columns: Column[], body: HTMLElement) => HTMLElement} */
function framed(label, columns, body) {
  const headings = columns.map(([heading]) => (typeof heading === "string" ? h("th", {}, heading) : heading));
  const whole = h("table", {}, h("thead", {}, h("tr", {}, headings)), body);
  return h("div", { class: "scroll", role: "group", tabindex: 0, "aria-label": label }, whole);
}

/** @type {(label: string, columns: Column[], rows: Row[], empty?: string) => HTMLElement} */
export const table = (label, columns, rows, empty = "None.") =>
  rows.length ? framed(label, columns, h("tbody", {}, rows.map((row) => line(columns, row)))) : h("p", "faint", empty);

/**
 * @typedef {object} Listing
 * @property {string} path
 * @property {Row} [query]
 * @property {Column[]} columns
 * @property {string} empty
 * @property {string} [key] Of a row's id.
 * @property {Record<string, (ids: number[] | null) => unknown>} [actions] On the chosen rows; `null` is all that match.
 * @property {boolean} [hasAll] Whether all that match can be chosen, beyond those shown.
 */

/** @param {Listing} listing */
export async function paged({ path, query = {}, columns, empty, key = "id", actions, hasAll }) {
  let answer = await get(path, query);
  if (!answer.items.length && !answer.next) return h("p", "faint", empty);
  const body = h("tbody");
  const boxes = () => [...body.querySelectorAll("input")];
  const ids = () => boxes().filter((box) => box.checked).map((box) => Number(box.value));
  const everything = h("input", { type: "checkbox" });
  const beyond = h("label", { class: "check", hidden: true }, everything, "Also all that match and are not shown");
  const count = h("span", { class: "faint", role: "status" });
  const buttons = Object.entries(actions ?? {}).map(([label, act]) => button(label, () => act(everything.checked ? null : ids())));
  const update = () => {
    const chosen = ids().length;
    buttons.forEach((one) => (one.disabled = !chosen));
    all.checked = chosen === boxes().length;
    beyond.hidden = !(hasAll && all.checked && answer.next);
    everything.checked &&= !beyond.hidden;
    fill(count, `${chosen} chosen`);
  };
  const all = h("input", { type: "checkbox", "aria-label": "Choose all", input: () => boxes().forEach((box) => (box.checked = all.checked)) });
  /** @type {Column} */
  const choice = [h("th", {}, all, h("span", "unseen", "Chosen")), (row) => h("input", { type: "checkbox", value: row[key], "aria-label": `Choose ${row[key]}` })];
  const shown = actions ? [choice, ...columns] : columns;
  const append = () => {
    body.append(...answer.items.map((/** @type {Row} */ row) => line(shown, row)));
    more.hidden = !answer.next;
    update();
  };
  const more = button("Show more", async () => {
    answer = await get(path, { ...query, after: answer.next });
    append();
  });
  append();
  const bar = actions && h("div", "row middle", buttons, count, beyond);
  return h("div", { class: "stack", change: update }, bar, framed(path, shown, body), h("div", "row", more));
}

/**
 * A form whose values become the query of a page.
 * @param {string} path
 * @param {...Content} controls
 */
export const filter = (path, ...controls) => form("row", (values) => go(address(path, values)), ...controls, h("button", {}, "Filter"));

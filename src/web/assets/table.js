// Tables of rows: whole, or read from the API a part at a time, with rows to choose.

/** @import { Content } from "./dom.js" */
import { address } from "./api.js";
import { button, fill, form, go, h, remark } from "./dom.js";

/** How many rows are read at a time of a list that the API would give whole. */
export const ROWS_AT_A_TIME = 50;

/**
 * @template Row
 * @typedef {[heading: string | HTMLTableCellElement, cell: (row: Row) => Content]} Column
 */

/**
 * Some of a list, as the API gives it.
 * @template Row
 * @typedef {{ items: Row[], next: string | null, all_ids?: number[] | null }} Part
 */

/** @typedef {{ label: string, run: (ids: number[]) => unknown }} Action */

/**
 * @template Row
 * @param {Column<Row>[]} columns
 * @param {Row[]} rows
 */
function linesOf(columns, rows) {
  return rows.map((row) => {
    const cells = columns.map(([, cell]) => h("td", {}, cell(row)));
    return h("tr", {}, cells);
  });
}

/** @type {(label: string, columns: Column<never>[], body: HTMLElement) => HTMLElement} */
function framed(label, columns, body) {
  const headings = columns.map(([heading]) => (typeof heading === "string" ? h("th", {}, heading) : heading));
  const whole = h("table", {}, h("thead", {}, h("tr", {}, headings)), body);
  return h("div", { class: "scroll", role: "group", tabindex: 0, "aria-label": label }, whole);
}

/**
 * @template Row
 * @param {string} label
 * @param {Row[]} rows
 * @param {Column<Row>[]} columns
 * @param {string} [empty] What stands in its place if there are no rows.
 */
export function table(label, rows, columns, empty = "None.") {
  if (rows.length === 0) return remark(empty);
  return framed(label, columns, h("tbody", {}, linesOf(columns, rows)));
}

/**
 * What stands below every list that has more.
 * @type {(label: string, showMore: () => unknown) => HTMLElement}
 */
export function moreControl(label, showMore) {
  return h("div", "row", button("Show more", showMore, { "aria-label": `Show more: ${label}` }));
}

/** The ticks in a table's first column, and the buttons that act on the ticked rows. */
class Chooser {
  /** @type {HTMLInputElement[]} */
  boxes = [];
  hasMore = false;
  tickAll = h("input", { type: "checkbox", "aria-label": "Choose all" });
  tickUnseen = h("input", { type: "checkbox", change: () => this.update() });
  unseen = h("label", "check", this.tickUnseen, "Also all that match and are not shown");
  tooMany = h("span", "faint", "Too many match to choose them all at once.");
  count = h("span", { class: "faint", role: "status" });

  /**
   * @param {Action[]} actions
   * @param {boolean} offersAll
   * @param {number[] | null | undefined} allIds What matched when the list was drawn, unless that was too much.
   */
  constructor(actions, offersAll, allIds) {
    this.offersAll = offersAll;
    this.allIds = allIds;
    this.buttons = actions.map(({ label, run }) => button(label, () => run(this.chosenIds())));
    this.bar = h("div", "row middle", this.buttons, this.count, this.unseen, this.tooMany);
    this.heading = h("th", {}, this.tickAll, h("span", "unseen", "Chosen"));
    this.tickAll.addEventListener("change", () => {
      for (const box of this.boxes) box.checked = this.tickAll.checked;
      this.update();
    });
  }

  /** @param {number} id */
  newBox(id) {
    const box = h("input", { type: "checkbox", value: id, "aria-label": `Choose ${id}`, change: () => this.update() });
    box.checked = this.tickUnseen.checked;
    this.boxes.push(box);
    return box;
  }

  chosenIds() {
    const ticked = this.boxes.filter((box) => box.checked).map((box) => Number(box.value));
    return this.allIds && this.tickUnseen.checked ? [...new Set([...ticked, ...this.allIds])] : ticked;
  }

  update() {
    this.tickAll.checked = this.boxes.every((box) => box.checked);
    const mayGoBeyond = this.offersAll && this.tickAll.checked && this.hasMore;
    this.unseen.hidden = !(mayGoBeyond && this.allIds);
    this.tooMany.hidden = !(mayGoBeyond && !this.allIds);
    if (this.unseen.hidden) this.tickUnseen.checked = false;
    const chosen = this.chosenIds().length;
    for (const one of this.buttons) one.disabled = chosen === 0;
    fill(this.count, `${chosen.toLocaleString("en")} chosen`);
  }
}

/**
 * @template Row
 * @typedef {object} Listing
 * @property {string} label
 * @property {Part<Row>} first
 * @property {(after: string) => Promise<Part<Row>>} readMore
 * @property {Column<Row>[]} columns
 * @property {string} [empty] What stands in its place if there are no rows.
 * @property {Choosing<Row>} [choosing]
 */

/**
 * @template Row
 * @typedef {object} Choosing
 * @property {(row: Row) => number} idOf
 * @property {Action[]} actions
 * @property {boolean} offersAll Whether rows that are not shown can be chosen, by the `all_ids` of the first part.
 */

/**
 * @template Row
 * @param {Listing<Row>} listing
 */
export function pagedTable({ label, first, readMore, columns, empty = "None.", choosing }) {
  if (first.items.length === 0 && !first.next) return remark(empty);
  const chooser = choosing && new Chooser(choosing.actions, choosing.offersAll, first.all_ids);
  const shownColumns = [...columns];
  if (chooser) shownColumns.unshift([chooser.heading, (row) => chooser.newBox(choosing.idOf(row))]);
  const body = h("tbody");
  let next = first.next;
  const more = moreControl(label, async () => {
    if (next) append(await readMore(next));
  });

  /** @param {Part<Row>} part */
  function append(part) {
    body.append(...linesOf(shownColumns, part.items));
    next = part.next;
    more.hidden = !next;
    if (chooser) {
      chooser.hasMore = Boolean(next);
      chooser.update();
    }
  }

  append(first);
  return h("div", "stack", chooser?.bar, framed(label, shownColumns, body), more);
}

/**
 * A form whose values become the query of a page.
 * @param {string} path
 * @param {...Content} controls
 */
export function filterForm(path, ...controls) {
  return form("row", (values) => go(address(path, values)), ...controls, h("button", {}, "Filter"));
}

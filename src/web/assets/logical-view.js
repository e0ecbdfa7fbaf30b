// Logical views: a page as a table with locked headings, and columns that are hidden, moved, locked or filtered.

/** @import { Row } from "./api.js" */
import { ask, button, fill, h, input } from "./dom.js";
import { cellsOf, cut, highlighted, widthOf } from "./sheet.js";
import { table } from "./table.js";

/** @typedef {{ name: string, column: number, width: number, hidden: boolean, locked: boolean, filter: string }} Column */
/** @typedef {{ name: string, report: string, heading: number, titles: number, columns: Column[] }} View */

/** An amount as reports print it, or NaN. @param {string} text */
function amount(text) {
  const [, digits] = text.match(/^[-($€£*\s]*(\d[\d.,' ]*?)\s*(?:-|\)|CR|DR)?$/) ?? [];
  if (!digits) return NaN;
  const bare = /,\d{1,2}$/.test(digits) ? digits.replace(/[.' ]/g, "").replace(",", ".") : digits.replace(/[,' ]/g, "");
  return Number(bare) * (/[-(]|CR/.test(text) ? -1 : 1);
}

/** @type {(text: string, filter: string) => boolean} */
function passes(text, filter) {
  const [, operator, value] = filter.match(/^(!=|<=|>=|=|<|>)?\s*(.*)$/) ?? [];
  if (!operator) return text.toLowerCase().includes(value.toLowerCase());
  const order = Number.isNaN(amount(value)) ? text.localeCompare(value) : amount(text) - amount(value);
  return { "=": order === 0, "!=": order !== 0, "<": order < 0, "<=": order <= 0, ">": order > 0, ">=": order >= 0 }[operator] ?? false;
}

/** The lines below the heading that pass the filters. @type {(lines: string[], view: View) => string[]} */
export const rowsOf = (lines, { heading, columns }) =>
  lines.slice(heading).filter((line) => line && columns.every(({ column, width, filter }) => !filter || passes(cut(line, column, width).trim(), filter)));

/** @type {(lines: string[], view: View, pattern: RegExp | null) => HTMLElement} */
export function logicalSheet(lines, view, pattern) {
  const shown = view.columns.filter((one) => !one.hidden).sort((a, b) => Number(b.locked) - Number(a.locked));
  const above = lines.slice(0, Math.max(0, view.heading - view.titles));
  const rows = rowsOf(lines, view);
  // Without the blanks that all of a column's values have at either end.
  const texts = shown.map(({ column, width }) => {
    const all = rows.map((line) => cut(line, column, width).trimEnd());
    const indent = Math.min(width, ...all.filter(Boolean).map((text) => text.search(/\S/)));
    return all.map((text) => text.slice(indent));
  });
  const widths = shown.map(({ name }, index) => widthOf([name, ...texts[index]]));
  const placed = shown.map(({ locked }, index) => {
    const left = widths.slice(0, index).reduce((sum, width) => sum + width + 2, 0);
    return { class: locked && "locked", style: { left: `${left}ch`, "min-width": `${widths[index] + 2}ch` } };
  });
  const body = rows.map((_, row) => h("tr", {}, texts.map((all, index) => h("td", placed[index], highlighted(all[row], pattern)))));
  const head = h("thead", { style: { top: `${1.4 * above.length}em` } }, h("tr", {}, shown.map(({ name }, index) => h("th", placed[index], name))));
  const heading = h("div", "heading", above.map((line) => h("div", {}, highlighted(line || " ", pattern))));
  return h("div", "sheet logical", heading, h("table", {}, head, h("tbody", {}, body)));
}

/**
 * The columns that two blanks or more keep apart in nearly all lines.
 * @type {(lines: string[], heading: number, titles: number) => Column[]}
 */
function columnsIn(lines, heading, titles) {
  const first = Math.max(0, heading - titles);
  const rows = lines.slice(first).filter((line) => /[\p{L}\p{N}]/u.test(line)).map(cellsOf);
  const isUsed = (/** @type {number} */ index) => rows.filter((cells) => (cells[index] ?? " ") !== " ").length > rows.length / 10;
  const used = Array.from({ length: widthOf(lines) }, (_, index) => (isUsed(index) ? "x" : " ")).join("");
  const runs = [...used.matchAll(/x+(?: x+)*/g)].map((run) => ({ start: run.index, end: run.index + run[0].length }));
  // A column reaches to the middle of the gap, since another page may have longer values.
  const edges = [0, ...runs.slice(1).map((run, index) => Math.floor((runs[index].end + run.start) / 2)), used.length];
  return runs.map((_, index) => {
    const [column, width] = [edges[index] + 1, edges[index + 1] - edges[index]];
    const title = lines.slice(first, heading).map((line) => cut(line, column, width).trim()).filter((text) => /[\p{L}\p{N}]/u.test(text));
    return { name: title.join(" ") || `Column ${index + 1}`, column, width, hidden: false, locked: false, filter: "" };
  });
}

/** Its titles are the first line with three words apart and no digits. @type {(lines: string[], report: string) => View} */
export function guessView(lines, report) {
  const heading = lines.findIndex((line) => !/\d/.test(line) && line.trim().split(/ {2,}/).length >= 3) + 1;
  const titles = Math.min(heading, 1);
  return { name: "", report, heading, titles, columns: columnsIn(lines, heading, titles) };
}

/** @type {(old: View, lines: string[], save: (view: View) => Promise<void>) => void} */
export function editView(old, lines, save) {
  const [view, holder] = [structuredClone(old), h("div")];
  /** @type {(target: Row, key: string, label: string) => Row} */
  const bound = (target, key, label) => {
    const type = { boolean: "checkbox", number: "number" }[/** @type {string} */ (typeof target[key])] ?? "text";
    const read = (/** @type {HTMLInputElement} */ own) => ({ checkbox: own.checked, number: Number(own.value) })[type] ?? own.value.trim();
    const change = (/** @type {Event} */ event) => (target[key] = read(/** @type {HTMLInputElement} */ (event.target)));
    return { type, "aria-label": label, size: 12, min: 0, input: change, [type === "checkbox" ? "checked" : "value"]: target[key] };
  };
  const raise = (/** @type {Row} */ column) => {
    const index = view.columns.indexOf(/** @type {Column} */ (column));
    view.columns.splice(index - 1, 0, ...view.columns.splice(index, 1));
    draw();
    holder.querySelectorAll("button")[Math.max(1, index - 1)].focus();
  };
  const draw = () => {
    /** @type {import("./table.js").Column[]} */
    const columns = Object.entries({ name: "Name", column: "From", width: "Width", hidden: "Hide", locked: "Lock", filter: "Filter" }).map(
      ([key, label]) => [label, (column) => h("input", bound(column, key, `${label} ${column.name}`))],
    );
    columns.push(["Move", (column) => button("↑", () => raise(column), { "aria-label": `Move ${column.name} forward`, disabled: column === view.columns[0] })]);
    fill(holder, table("Columns", columns, view.columns));
  };
  /** @type {(columns: Column[]) => void} */
  const replace = (columns) => {
    view.columns = columns;
    draw();
  };
  draw();
  const top = [
    input("Name", "name", { ...bound(view, "name", "Name of the view"), required: true }),
    input("Heading lines", "heading", bound(view, "heading", "Heading lines")),
    input("Of those, titles", "titles", bound(view, "titles", "Of those, titles")),
    button("Find columns", () => replace(columnsIn(lines, view.heading, view.titles))),
    button("Add a column", () => replace([...view.columns, { name: "New", column: 1, width: 10, hidden: false, locked: false, filter: "" }])),
  ];
  ask("Logical view", "Save", () => save(view), h("div", "row", top), holder, h("p", "faint", "A filter is some text, or =, !=, <, <=, > or >= and a value."));
}

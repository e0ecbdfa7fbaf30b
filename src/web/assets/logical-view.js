// Logical views: a page as a table with locked headings, and columns that are hidden, moved, locked or filtered.

/** @import { NamedView, ViewColumn } from "./api-types.js" */
/** @import { Attributes } from "./dom.js" */
import { ask, button, fill, h, input, remark } from "./dom.js";
import { cellsOf, cut, highlighted, LINE_HEIGHT, widthOf } from "./sheet.js";
import { table } from "./table.js";

/** A column's padding on both sides together, in characters, as in the style sheet. */
const PADDING = 2;

/** @param {string} text */
const hasWords = (text) => /[\p{L}\p{N}]/u.test(text);

/**
 * An amount as reports print it, or NaN.
 * @param {string} text
 */
function amount(text) {
  const digits = text.match(/^[-($€£*\s]*(\d[\d.,' ]*?)\s*(?:-|\)|CR|DR)?$/)?.[1];
  if (!digits) return NaN;
  const hasDecimalComma = /,\d{1,2}$/.test(digits);
  const bare = hasDecimalComma ? digits.replace(/[.' ]/g, "").replace(",", ".") : digits.replace(/[,' ]/g, "");
  const isNegative = /[-(]|CR/.test(text);
  return isNegative ? -Number(bare) : Number(bare);
}

/** @type {(text: string, filter: string) => boolean} */
function passes(text, filter) {
  const operator = filter.match(/^(!=|<=|>=|=|<|>)/)?.[0] ?? "";
  const value = filter.slice(operator.length).trimStart();
  if (!operator) return text.toLowerCase().includes(value.toLowerCase());
  const order = Number.isNaN(amount(value)) ? text.localeCompare(value) : amount(text) - amount(value);
  /** @type {Record<string, boolean>} */
  const results = {
    "=": order === 0,
    "!=": order !== 0,
    "<": order < 0,
    "<=": order <= 0,
    ">": order > 0,
    ">=": order >= 0,
  };
  return results[operator];
}

/**
 * The lines below the heading that pass the filters.
 * @type {(lines: string[], view: NamedView) => string[]}
 */
export function rowsOf(lines, { heading, columns }) {
  const filtered = columns.filter(({ filter }) => filter);
  /** @param {string} line */
  const passesAll = (line) =>
    filtered.every(({ column, width, filter }) => passes(cut(line, column, width).trim(), filter));
  return lines.slice(heading).filter((line) => line && passesAll(line));
}

/**
 * A column's values, without the blanks that all of them have at either end.
 * @type {(rows: string[], column: ViewColumn) => string[]}
 */
function valuesOf(rows, { column, width }) {
  const values = rows.map((line) => cut(line, column, width).trimEnd());
  const indents = values.filter(Boolean).map((value) => value.search(/\S/));
  const indent = Math.min(width, ...indents);
  return values.map((value) => value.slice(indent));
}

/** @type {(lines: string[], view: NamedView, pattern: RegExp | null) => HTMLElement} */
export function logicalSheet(lines, view, pattern) {
  const visible = view.columns.filter((column) => !column.hidden);
  const lockedFirst = [...visible.filter((column) => column.locked), ...visible.filter((column) => !column.locked)];
  const rows = rowsOf(lines, view);
  const titleRow = h("tr");
  const bodyRows = rows.map(() => h("tr"));
  let left = 0;
  for (const column of lockedFirst) {
    const values = valuesOf(rows, column);
    const width = widthOf([column.name, ...values]) + PADDING;
    const placement = { class: column.locked && "locked", style: { left: `${left}ch`, "min-width": `${width}ch` } };
    titleRow.append(h("th", placement, column.name));
    for (const [index, value] of values.entries())
      bodyRows[index].append(h("td", placement, highlighted(value, pattern)));
    left += width;
  }
  const aboveTitles = lines.slice(0, Math.max(0, view.heading - view.titles));
  const headingLines = aboveTitles.map((line) => h("div", {}, highlighted(line || " ", pattern)));
  const head = h("thead", { style: { top: `${LINE_HEIGHT * aboveTitles.length}em` } }, titleRow);
  return h("div", "sheet logical", h("div", "heading", headingLines), h("table", {}, head, h("tbody", {}, bodyRows)));
}

/** @type {(name: string, column: number, width: number) => ViewColumn} */
const newColumn = (name, column, width) => ({ name, column, width, hidden: false, locked: false, filter: "" });

/**
 * The stretches that two blanks or more keep apart in nearly all lines. They count from 0, and exclude their ends.
 * @type {(lines: string[], width: number) => { start: number, end: number }[]}
 */
function inkedStretches(lines, width) {
  const rows = lines.filter(hasWords).map(cellsOf);
  /** @type {{ start: number, end: number }[]} */
  const stretches = [];
  for (let index = 0; index < width; index++) {
    const inked = rows.filter((cells) => (cells[index] ?? " ") !== " ");
    if (inked.length <= rows.length / 10) continue;
    const last = stretches.at(-1);
    if (last && index - last.end < 2) last.end = index + 1;
    else stretches.push({ start: index, end: index + 1 });
  }
  return stretches;
}

/** @type {(lines: string[], heading: number, titles: number) => ViewColumn[]} */
function columnsIn(lines, heading, titles) {
  const firstTitle = Math.max(0, heading - titles);
  const titleLines = lines.slice(firstTitle, heading);
  const pageWidth = widthOf(lines);
  const stretches = inkedStretches(lines.slice(firstTitle), pageWidth);
  const columns = [];
  let start = 0;
  for (const [index, stretch] of stretches.entries()) {
    // A column reaches to the middle of the gap, since another page may have longer values.
    const next = stretches.at(index + 1);
    const end = next ? Math.floor((stretch.end + next.start) / 2) : pageWidth;
    const title = titleLines.map((line) => cut(line, start + 1, end - start).trim()).filter(hasWords);
    columns.push(newColumn(title.join(" ") || `Column ${index + 1}`, start + 1, end - start));
    start = end;
  }
  return columns;
}

/**
 * Its titles are the first line with three words apart and no digits.
 * @type {(lines: string[], report: string) => NamedView}
 */
export function guessView(lines, report) {
  const heading = lines.findIndex((line) => !/\d/.test(line) && line.trim().split(/ {2,}/).length >= 3) + 1;
  const titles = Math.min(heading, 1);
  return { name: "", report, heading, titles, columns: columnsIn(lines, heading, titles) };
}

/**
 * The attributes of an input that shows `target[key]`, and changes it as the user types.
 * @template {object} Target
 * @param {Target} target
 * @param {keyof Target} key
 * @returns {Attributes}
 */
function boundTo(target, key) {
  const value = target[key];
  /** @type {(read: (control: HTMLInputElement) => string | number | boolean) => EventListener} */
  const storing = (read) => (event) => {
    Object.assign(target, { [key]: read(/** @type {HTMLInputElement} */ (event.target)) });
  };
  if (typeof value === "boolean") return { type: "checkbox", checked: value, input: storing((box) => box.checked) };
  if (typeof value === "number") return { type: "number", min: 0, value, input: storing((box) => Number(box.value)) };
  return { type: "text", size: 12, value: String(value), input: storing((box) => box.value.trim()) };
}

/** @type {(label: string, key: keyof ViewColumn) => import("./table.js").Column<ViewColumn>} */
function editable(label, key) {
  return [label, (column) => h("input", { ...boundTo(column, key), "aria-label": `${label} ${column.name}` })];
}

/** @type {(original: NamedView, lines: string[], save: (view: NamedView) => Promise<void>) => void} */
export function editView(original, lines, save) {
  const view = structuredClone(original);
  const holder = h("div");

  /** @param {ViewColumn} column */
  function moveButton(column) {
    const index = view.columns.indexOf(column);
    function moveForward() {
      setColumns(view.columns.toSpliced(index - 1, 2, column, view.columns[index - 1]));
      // The first column's button is disabled.
      holder.querySelectorAll("button")[Math.max(1, index - 1)].focus();
    }
    return button("↑", moveForward, { "aria-label": `Move ${column.name} forward`, disabled: index === 0 });
  }

  /** @param {ViewColumn[]} columns */
  function setColumns(columns) {
    view.columns = columns;
    const rows = table("Columns", columns, [
      editable("Name", "name"),
      editable("From", "column"),
      editable("Width", "width"),
      editable("Hide", "hidden"),
      editable("Lock", "locked"),
      editable("Filter", "filter"),
      ["Move", moveButton],
    ]);
    fill(holder, rows);
  }

  setColumns(view.columns);
  const top = h(
    "div",
    "row",
    input("Name", "name", { ...boundTo(view, "name"), "aria-label": "Name of the view", required: true }),
    input("Heading lines", "heading", boundTo(view, "heading")),
    input("Of those, titles", "titles", boundTo(view, "titles")),
    button("Find columns", () => setColumns(columnsIn(lines, view.heading, view.titles))),
    button("Add a column", () => setColumns([...view.columns, newColumn("New", 1, 10)])),
  );
  const hint = remark("A filter is some text, or =, !=, <, <=, > or >= and a value.");
  ask("Logical view", "Save", () => save(view), top, holder, hint);
}

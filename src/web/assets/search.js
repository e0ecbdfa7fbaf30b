// Searching a folder or a report, by a form made from its fields.

/** @import { Folder, FoundDocument, NamedSavedSearch, SearchField } from "./api-types.js" */
/** @import { Visit } from "./api.js" */
/** @import { FormValues } from "./dom.js" */
/** @import { Column } from "./table.js" */
import { address, call } from "./api.js";
import {
  ask,
  button,
  card,
  counted,
  fill,
  form,
  go,
  h,
  input,
  link,
  messageOf,
  page,
  plain,
  quietButton,
  redraw,
  remark,
  select,
  valueOf,
  when,
} from "./dom.js";
import { sendingActions } from "./sending.js";
import { highlighted, patternOf } from "./sheet.js";
import { pagedTable } from "./table.js";

const HITS_SHOWN = 3;

/** @param {string} name */
const titled = (name) => name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");

/**
 * What stands for a folder in the page's address.
 * @param {Folder} folder
 */
const keyOf = ({ kind, name }) => `${kind}:${name}`;

/** @type {(field: SearchField, query: FormValues) => HTMLElement[]} */
function controlsOf({ name, type }, query) {
  if (type === "text") {
    const title = "Case counts, and * stands for any text";
    return [input(titled(name), `is.${name}`, { value: query[`is.${name}`], title })];
  }
  const kind = type === "date" ? { type: "date" } : { type: "number", step: type === "decimal" ? "any" : 1 };
  return ["from", "to"].map((end) => {
    const key = `${end}.${name}`;
    return input(`${titled(name)} ${end}`, key, { ...kind, value: query[key] });
  });
}

/**
 * The condition that a field's controls stand for, if they are filled in.
 * @type {(field: SearchField, query: FormValues) => string | null}
 */
function testOf({ name, type }, query) {
  /** @param {string} value */
  const literal = (value) => (type === "text" || type === "date" ? `'${value.replaceAll("'", "''")}'` : value);
  const is = query[`is.${name}`];
  const from = query[`from.${name}`];
  const to = query[`to.${name}`];
  if (is) return `${name} ${/[*?]/.test(is) ? "like" : "="} ${literal(is)}`;
  if (from && to) return `${name} between ${literal(from)} and ${literal(to)}`;
  if (from) return `${name} >= ${literal(from)}`;
  if (to) return `${name} <= ${literal(to)}`;
  return null;
}

/** @type {(folder: Folder, query: FormValues) => string} */
function conditionOf({ fields }, query) {
  const tests = fields.map((field) => testOf(field, query)).filter((test) => test !== null);
  if (query.where) tests.push(`(${query.where})`);
  return tests.join(" and ");
}

/** @type {(name: string, query: FormValues) => HTMLTableCellElement} */
function sortingHeading(name, query) {
  const isSorted = query.sort === name;
  const isDescending = query.descending === "true";
  const sort = () => go(address("search", { ...query, sort: name, descending: isSorted && !isDescending }));
  const direction = isDescending ? "descending" : "ascending";
  return h("th", { "aria-sort": isSorted && direction }, quietButton(titled(name), sort));
}

/** @type {(found: FoundDocument, lowerCaseName: string) => string} */
function fieldOf({ fields }, lowerCaseName) {
  const name = Object.keys(fields).find((own) => own.toLowerCase() === lowerCaseName);
  return name ? plain(fields[name]) : "";
}

/** @type {(found: FoundDocument, page: number | undefined, text: string) => string} */
const viewerAddress = ({ id }, page, text) => address(`documents/${id}`, { page, text });

/** @type {(found: FoundDocument, text: string) => HTMLElement[]} */
function hitsOf(found, text) {
  const hits = found.hits ?? [];
  const pattern = patternOf(text);
  /** @type {HTMLElement[]} */
  const lines = hits.slice(0, HITS_SHOWN).map((hit) => {
    const place = link(viewerAddress(found, hit.page, text), `p. ${hit.page}`);
    return h("div", "hit", place, " ", highlighted(hit.text, pattern));
  });
  if (hits.length > HITS_SHOWN) lines.push(h("span", "faint", "and more"));
  return lines;
}

/** @type {(folder: Folder, query: FormValues) => Column<FoundDocument>[]} */
function columnsOf({ fields }, query) {
  /** @type {Column<FoundDocument>[]} */
  const columns = [
    ["Document", (row) => link(viewerAddress(row, row.hits?.[0]?.page, query.text), `${row.report} ${row.id}`)],
  ];
  for (const { name } of fields) columns.push([sortingHeading(name, query), (row) => fieldOf(row, name)]);
  columns.push([sortingHeading("pages", query), (row) => row.pages]);
  columns.push(["Arrived", (row) => when(row.arrived)]);
  if (query.text) columns.push(["Hits", (row) => hitsOf(row, query.text)]);
  return columns;
}

/** @param {NamedSavedSearch[]} saved */
function savedSearches(saved) {
  if (saved.length === 0) return null;
  const entries = saved.map(({ name, query }) => {
    async function forget() {
      await call("DELETE /searches/{name}", { key: name });
      redraw();
    }
    return h("span", {}, link(`search?${query}`, name), quietButton("×", forget, `Delete ${name}`));
  });
  return h("div", "row middle", h("span", "faint", "Saved:"), entries);
}

/** @type {(folder: Folder, query: FormValues) => void} */
function askSave(folder, query) {
  /** @param {FormValues} values */
  async function save({ name }) {
    const parameters = new URLSearchParams({ ...query, in: keyOf(folder) });
    await call("PUT /searches/{name}", { key: name, body: { query: parameters.toString() } });
    redraw();
  }
  ask("Save this search", "Save", save, input("Name", "name", { required: true }));
}

/** @type {(folders: Folder[], folder: Folder, query: FormValues) => HTMLElement} */
function searchForm(folders, folder, query) {
  const choices = folders.map((one) => [keyOf(one), one.kind === "folder" ? `${one.name} (folder)` : one.name]);
  const folderControl = select("Folder or report", "in", choices, {
    value: keyOf(folder),
    change: (event) => go(address("search", { in: valueOf(event) })),
  });
  const fieldControls = folder.fields.flatMap((field) => controlsOf(field, query));
  return form(
    "stack",
    (values) => go(address("search", values)),
    h("div", "row", folderControl, fieldControls),
    h(
      "div",
      "row",
      input("Words on a page", "text", { value: query.text, grow: true, placeholder: 'word, "a phrase" or pre*' }),
      input("Further condition", "where", { value: query.where, grow: true, placeholder: "pages > 2" }),
      h("button", "primary", "Search"),
    ),
  );
}

/** @type {(folder: Folder, query: FormValues) => Promise<HTMLElement>} */
async function resultsCard(folder, query) {
  const scope = folder.kind === "folder" ? { folder: folder.name } : { report: folder.name };
  const sought = { ...scope, where: conditionOf(folder, query), text: query.text };
  // Unless they are sorted, the newest come first.
  const descending = !query.sort || query.descending === "true";
  /** @param {string} [after] */
  const read = (after) => call("GET /documents", { query: { ...sought, sort: query.sort, descending, after } });
  const heading = h("h2", {}, "Documents");
  let first;
  try {
    first = await read();
  } catch (error) {
    return card("", heading, h("p", { class: "problem", role: "alert" }, messageOf(error)));
  }
  // Counting can take longer than the first rows, which do not wait for it.
  call("GET /documents/count", { query: sought }).then(
    ({ count, more }) => fill(heading, more && "Over ", counted(count, "document")),
    () => fill(heading, "Documents (not counted)"),
  );
  const found = pagedTable({
    label: "Documents",
    first,
    readMore: read,
    columns: columnsOf(folder, query),
    empty: "Nothing was found.",
    choosing: { idOf: (row) => row.id, actions: sendingActions(), offersAll: false },
  });
  return card("", heading, found);
}

/** @param {Visit} visit */
export async function search({ query }) {
  const [folders, saved] = await Promise.all([call("GET /folders"), call("GET /searches")]);
  const folder = query.in ? folders.items.find((one) => keyOf(one) === query.in) : folders.items[0];
  if (!folder) return page("Search", null, card("", remark("There is no such report."), savedSearches(saved.items)));
  return page(
    "Search",
    button("Save search", () => askSave(folder, query)),
    card("", searchForm(folders.items, folder, query), savedSearches(saved.items)),
    await resultsCard(folder, query),
  );
}

// Searching a folder or a report, by a form made from its fields.

/** @import { Row, Visit } from "./api.js" */
/** @import { Column } from "./table.js" */
import { address, call, get } from "./api.js";
import { ask, button, card, counted, fill, form, go, h, input, link, page, plain, select, when, wordsOf } from "./dom.js";
import { sendingActions } from "./sending.js";
import { highlighted, patternOf } from "./sheet.js";
import { paged } from "./table.js";

const HITS_SHOWN = 3;

/** @type {(name: string) => string} */
const titled = (name) => name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");

/** @type {(field: Row, query: Row) => HTMLElement[]} */
function controlsOf({ name, type }, query) {
  if (type === "text") return [input(titled(name), `is.${name}`, { value: query[`is.${name}`], title: "Case counts, and * stands for any text" })];
  const kind = type === "date" ? { type: "date" } : { type: "number", step: type === "decimal" ? "any" : 1 };
  return ["from", "to"].map((end) => input(`${titled(name)} ${end}`, `${end}.${name}`, { ...kind, value: query[`${end}.${name}`] }));
}

/** @type {(fields: Row[], query: Row) => string} */
function conditionOf(fields, query) {
  const tests = fields.flatMap(({ name, type }) => {
    const literal = (/** @type {string} */ value) => (["text", "date"].includes(type) ? `'${value.replaceAll("'", "''")}'` : value);
    const [is, from, to] = ["is", "from", "to"].map((end) => query[`${end}.${name}`]);
    if (is) return [`${name} ${/[*?]/.test(is) ? "like" : "="} ${literal(is)}`];
    if (from && to) return [`${name} between ${literal(from)} and ${literal(to)}`];
    return from || to ? [`${name} ${from ? ">=" : "<="} ${literal(from || to)}`] : [];
  });
  return [...tests, ...(query.where ? [`(${query.where})`] : [])].join(" and ");
}

/** @type {(folder: Row, query: Row) => Column[]} */
function columnsOf(folder, query) {
  const [pattern, text] = [patternOf(query.text), query.text];
  /** @type {(name: string, cell: Column[1]) => Column} */
  const sortable = (name, cell) => {
    const [isUsed, isDown] = [query.sort === name, query.descending === "true"];
    const sort = () => go(address("search", { ...query, sort: name, descending: isUsed && !isDown }));
    return [h("th", { "aria-sort": isUsed && (isDown ? "descending" : "ascending") }, button(titled(name), sort, { class: "quiet" })), cell];
  };
  /** @type {(row: Row, hit: Row) => HTMLElement} */
  const shown = (row, hit) =>
    h("div", "hit", link(address(`documents/${row.id}`, { page: hit.page, text }), `p. ${hit.page}`), " ", highlighted(hit.text, pattern));
  /** @type {Column} */
  const hits = ["Hits", (row) => [row.hits.slice(0, HITS_SHOWN).map(shown.bind(null, row)), row.hits.length > HITS_SHOWN && h("span", "faint", "and more")]];
  return [
    ["Document", (row) => link(address(`documents/${row.id}`, { page: row.hits?.[0]?.page, text }), `${row.report} ${row.id}`)],
    ...folder.fields.map((/** @type {Row} */ { name }) => sortable(name, (row) => plain(Object.entries(row.fields).find(([own]) => own.toLowerCase() === name)?.[1]))),
    sortable("pages", (row) => row.pages),
    ["Arrived", (row) => when(row.arrived)],
    ...(text ? [hits] : []),
  ];
}

/** @type {(saved: Row[]) => HTMLElement | false} */
function savedSearches(saved) {
  const one = (/** @type {Row} */ { name, query }) => {
    const forget = () => call("DELETE", `searches/${encodeURIComponent(name)}`).then(() => go());
    return h("span", {}, link(`search?${query}`, name), button("×", forget, { class: "quiet", "aria-label": `Delete ${name}` }));
  };
  return saved.length > 0 && h("div", "row middle", h("span", "faint", "Saved:"), saved.map(one));
}

/** @param {Visit} visit */
export async function search({ query }) {
  const [{ items: folders }, { items: saved }] = await Promise.all([get("folders"), get("searches")]);
  const keyOf = (/** @type {Row} */ { kind, name }) => `${kind}:${name}`;
  const folder = query.in ? folders.find((/** @type {Row} */ one) => keyOf(one) === query.in) : folders[0];
  if (!folder) return page("Search", null, card("", h("p", "faint", "There is no such report."), savedSearches(saved)));
  const choices = folders.map((/** @type {Row} */ one) => [keyOf(one), one.kind === "folder" ? `${one.name} (folder)` : one.name]);
  const change = (/** @type {Event} */ event) => go(address("search", { in: /** @type {HTMLSelectElement} */ (event.target).value }));
  const save = () => {
    const run = (/** @type {Row} */ { name }) => call("PUT", `searches/${encodeURIComponent(name)}`, { query: address("", { ...query, in: keyOf(folder) }).slice(1) });
    ask("Save this search", "Save", (values) => run(values).then(() => go()), input("Name", "name", { required: true }));
  };
  const asking = form(
    "stack",
    (values) => go(address("search", values)),
    h("div", "row", select("Folder or report", "in", choices, { value: keyOf(folder), change }), folder.fields.flatMap((/** @type {Row} */ field) => controlsOf(field, query))),
    h(
      "div",
      "row",
      input("Words on a page", "text", { value: query.text, grow: true, placeholder: 'word, "a phrase" or pre*' }),
      input("Further condition", "where", { value: query.where, grow: true, placeholder: "pages > 2" }),
      h("button", "primary", "Search"),
    ),
  );
  const asked = { [folder.kind]: folder.name, where: conditionOf(folder.fields, query), text: query.text };
  const order = { sort: query.sort, descending: !query.sort || query.descending };
  const listing = { path: "documents", query: { ...asked, ...order }, columns: columnsOf(folder, query), empty: "Nothing was found.", actions: sendingActions() };
  const found = await paged(listing).catch((error) => h("p", { class: "problem", role: "alert" }, wordsOf(error)));
  const heading = h("h2", {}, "Documents");
  get("documents/count", asked).then(({ count, more }) => fill(heading, more && "Over ", counted(count, "document")), () => {});
  return page("Search", button("Save search", save), card("", asking, savedSearches(saved)), card("", heading, found));
}

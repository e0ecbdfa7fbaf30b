// Legal holds, the audit trail, and who got what.

/** @import { Row, Visit } from "./api.js" */
/** @import { Column } from "./table.js" */
import { call, get } from "./api.js";
import { ask, badge, button, card, go, h, input, link, page, plain, when } from "./dom.js";
import { filter, paged, table } from "./table.js";

/** @type {(method: string, name: string, body?: Row) => Promise<void>} */
const changeHold = (method, name, body) => call(method, `holds/${encodeURIComponent(name)}`, body).then(() => go());

export async function holds() {
  const add = (/** @type {Row} */ { name, report, where }) => changeHold("PUT", name, { report: report || null, where: where || null });
  const askNew = () => ask("Add a legal hold", "Add", add, input("Name", "name", { required: true }), input("Report", "report"), input("Condition", "where", { placeholder: "account = '00100200'" }));
  const askRelease = (/** @type {string} */ name) => ask(`Release ${name}`, "Release", () => changeHold("DELETE", name), h("p", {}, "Its documents can then expire."));
  const all = table("Legal holds", [
    ["Name", (row) => row.name], ["Report", (row) => row.report], ["Condition", (row) => row.where], ["Documents", (row) => row.documents], ["Since", (row) => when(row.created)],
    ["Action", (row) => button("Release", () => askRelease(row.name), { class: "quiet", "aria-label": `Release ${row.name}` })],
  ], (await get("holds")).items);
  return page("Legal holds", button("Add a hold", askNew, { class: "primary" }), card("", all));
}

export async function audit() {
  const entries = await paged({ path: "audit", empty: "Nothing has happened yet.", columns: [
    ["Entry", (row) => row.number], ["When", (row) => when(row.at)], ["Who", (row) => row.who], ["Action", (row) => row.action], ["Subject", (row) => plain(row.subject)],
  ] });
  return page("Audit trail", null, card("", entries));
}

/** @param {Visit} visit */
export async function accounting({ query }) {
  const totals = table("Pages sent", ["Recipient", "Destination", "Report", "Deliveries", "Documents", "Pages"].map((name) => [name, (row) => row[name.toLowerCase()]]), (await get("accounting", query)).items);
  const days = [input("From", "from", { type: "date", value: query.from }), input("Until", "until", { type: "date", value: query.until })];
  return page("Pages sent", null, card("", filter("accounting", days), totals));
}

/** @type {Column[]} */
export const sendingColumns = [
  ["When", (row) => when(row.sent) ?? badge(row.state)], ["Recipient", (row) => row.recipient], ["To", (row) => row.url], ["Pages", (row) => row.pages],
  ["Bundle", (row) => row.bundle && link(`bundles/${row.bundle}`, row.bundle)], ["Delivery", (row) => row.delivery && link(`deliveries/${row.delivery}`, row.delivery)],
];

/** @param {Visit} visit */
export async function trace({ id }) {
  return page(`Who got document ${id}`, null, card("", table("Sent", sendingColumns, (await get(`documents/${id}/trace`)).items, "Nobody.")));
}

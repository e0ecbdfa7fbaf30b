// Legal holds, the audit trail, and who got what.

/** @import { Sending } from "./api-types.js" */
/** @import { Visit } from "./api.js" */
/** @import { FormValues } from "./dom.js" */
/** @import { Column } from "./table.js" */
import { call } from "./api.js";
import { ask, badge, button, card, caution, h, input, link, page, plain, quietButton, redraw, when } from "./dom.js";
import { filterForm, pagedTable, table } from "./table.js";

function askNewHold() {
  /** @param {FormValues} values */
  async function add({ name, report, where }) {
    await call("PUT /holds/{name}", { key: name, body: { report: report || null, where: where || null } });
    redraw();
  }
  ask(
    "Add a legal hold",
    "Add",
    add,
    input("Name", "name", { required: true }),
    input("Report", "report"),
    input("Condition", "where", { placeholder: "account = '00100200'" }),
  );
}

/** @param {string} name */
function askRelease(name) {
  async function release() {
    await call("DELETE /holds/{name}", { key: name });
    redraw();
  }
  ask(`Release ${name}`, "Release", release, h("p", {}, "Its documents can then expire."));
}

export async function holds() {
  const { items } = await call("GET /holds");
  const problems = items
    .filter((hold) => hold.problem)
    .map((hold) => caution(`Nothing expires while the hold ${hold.name} cannot be checked: ${hold.problem}`));
  const rows = table("Legal holds", items, [
    ["Name", (hold) => hold.name],
    ["Report", (hold) => hold.report],
    ["Condition", (hold) => hold.where],
    ["Documents", (hold) => hold.documents],
    ["Since", (hold) => when(hold.created)],
    ["Action", (hold) => quietButton("Release", () => askRelease(hold.name), `Release ${hold.name}`)],
  ]);
  return page("Legal holds", button("Add a hold", askNewHold, { class: "primary" }), problems, card("", rows));
}

export async function audit() {
  const entries = pagedTable({
    label: "Audit trail",
    first: await call("GET /audit"),
    readMore: (after) => call("GET /audit", { query: { after } }),
    columns: [
      ["Entry", (row) => row.number],
      ["When", (row) => when(row.at)],
      ["Who", (row) => row.who],
      ["Action", (row) => row.action],
      ["Subject", (row) => plain(row.subject)],
    ],
    empty: "Nothing has happened yet.",
  });
  return page("Audit trail", null, card("", entries));
}

/** @param {Visit} visit */
export async function accounting({ query: { from, until } }) {
  const { items } = await call("GET /accounting", { query: { from, until } });
  const totals = table("Pages sent", items, [
    ["Recipient", (row) => row.recipient],
    ["Destination", (row) => row.destination],
    ["Report", (row) => row.report],
    ["Deliveries", (row) => row.deliveries],
    ["Documents", (row) => row.documents],
    ["Pages", (row) => row.pages],
  ]);
  const filter = filterForm(
    "accounting",
    input("From", "from", { type: "date", value: from }),
    input("Until", "until", { type: "date", value: until }),
  );
  return page("Pages sent", null, card("", filter, totals));
}

/** @type {Column<Sending>[]} */
export const sendingColumns = [
  ["When", (row) => when(row.sent) ?? badge(row.state)],
  ["Recipient", (row) => row.recipient],
  ["To", (row) => row.url],
  ["Pages", (row) => row.pages],
  ["Bundle", (row) => row.bundle && link(`bundles/${row.bundle}`, row.bundle)],
  ["Delivery", (row) => row.delivery && link(`deliveries/${row.delivery}`, row.delivery)],
];

/** @param {Visit} visit */
export async function trace({ id }) {
  const { items } = await call("GET /documents/{id}/trace", { key: id });
  return page(`Who got document ${id}`, null, card("", table("Sent", items, sendingColumns, "Nobody.")));
}

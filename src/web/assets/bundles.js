// Bundles, in a reader's inbox and in the operator's list, and the documents that found none.

/** @import { Row, Visit } from "./api.js" */
/** @import { Column } from "./table.js" */
import { download, get, me } from "./api.js";
import { ask, badge, button, card, counted, facts, h, input, link, page, plain, select, when } from "./dom.js";
import { actionsFor, asFilter, give } from "./orders.js";
import { filter, paged, table } from "./table.js";

const STATES = [["", "Any"], "open", "unapproved", "due", "released", "rejected"];
const ORDERS = {
  Approve: { order: "approve" },
  Send: { order: "send" },
  Reject: { order: "reject", warning: "A rejected bundle is never sent." },
};
/** @type {Record<string, string[]>} */
const ORDERS_IN_STATE = { open: ["Send", "Reject"], unapproved: ["Approve", "Reject"] };

/** @type {Column[]} */
export const bundleColumns = [
  ["Bundle", (row) => link(`bundles/${row.id}`, row.id)], ["Recipient", (row) => row.recipient], ["State", (row) => badge(row.state)],
  ["Documents", (row) => row.documents], ["Schedule", (row) => row.schedule], ["To", (row) => plain(row.destinations)], ["Created", (row) => when(row.created)],
];

export async function inbox() {
  const found = await paged({ path: "inbox", empty: "Nothing has been sent to you yet.", columns: [
    ["Bundle", (row) => link(`bundles/${row.id}`, plain(row.reports) || `Bundle ${row.id}`)], ["Received", (row) => when(row.released)],
    ["For", (row) => row.recipient], ["Documents", (row) => row.documents],
    ["File", (row) => button("PDF", () => download(`bundles/${row.id}/pdf`), { class: "quiet", "aria-label": `PDF of bundle ${row.id}` })],
  ] });
  return page("Inbox", null, card("", found));
}

/** @param {Visit} visit */
export async function bundles({ query }) {
  const actions = actionsFor("bundles/orders", ORDERS, asFilter(query));
  const found = await paged({ path: "bundles", query, actions, hasAll: true, columns: bundleColumns, empty: "There are no such bundles." });
  const controls = [select("State", "state", STATES, { value: query.state }), input("Recipient", "recipient", { value: query.recipient }), input("Schedule", "schedule", { value: query.schedule })];
  return page("Bundles", null, card("", filter("bundles", controls), found));
}

/** @param {Visit} visit */
export async function bundle({ id }) {
  const [row, actions] = [await get(`bundles/${id}`), actionsFor("bundles/orders", ORDERS)];
  const again = (/** @type {Row} */ { to, copies }) => give(`bundles/${id}/reprint`, { to: to || null, copies: Number(copies) || null });
  const reprint = () => ask("Send this bundle again", "Reprint", again, input("Destination, if not the same", "to"), input("Copies", "copies", { type: "number", min: 1 }));
  const buttons = [
    me.operator && (ORDERS_IN_STATE[row.state] ?? []).map((label) => button(label, () => actions[label]([row.id]))),
    me.operator && row.state === "released" && button("Reprint", reprint),
    row.readable && button("Download PDF", () => download(`bundles/${id}/pdf`), { class: "primary" }),
  ];
  const about = facts({
    For: row.recipient, State: badge(row.state), Schedule: row.schedule, To: plain(row.destinations), Created: when(row.created), "Judged by": row.judged_by, Released: when(row.released),
  });
  const name = (/** @type {Row} */ one) => `${one.report} ${one.document}`;
  const contents = table("Documents", [
    ["Document", (one) => (one.readable ? link(`documents/${one.document}`, name(one)) : name(one))], ["Pages", (one) => one.pages],
    row.readable ? ["Fields", (one) => plain(one.fields)] : ["Job", (one) => link(`jobs/${one.job}`, one.job)],
  ], row.contents);
  const rest = row.documents > row.contents.length && h("p", "faint", `These are the first ${row.contents.length}.`);
  return page(`Bundle ${row.id}`, buttons, card("", about), card(counted(row.documents, "document"), contents, rest));
}

export async function unaddressed() {
  const actions = actionsFor("unaddressed/orders", {
    "Address again": { order: "retry" },
    Dismiss: { order: "dismiss", warning: "They stay in the archive, and nobody gets them." },
  });
  const found = await paged({ path: "unaddressed", key: "document", actions, hasAll: true, empty: "Every document has its recipients.", columns: [
    ["Document", (row) => link(`trace/${row.document}`, `${row.report} ${row.document}`)], ["Job", (row) => link(`jobs/${row.job}`, row.job)], ["Reason", (row) => row.reason],
  ] });
  return page("Unaddressed documents", null, card("", found));
}

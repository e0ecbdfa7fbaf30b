// Bundles, in a reader's inbox and in the operator's list, and the documents that found none.

/** @import { Bundle, BundleDetails, BundledDocument, BundleState } from "./api-types.js" */
/** @import { Visit } from "./api.js" */
/** @import { FormValues } from "./dom.js" */
/** @import { Order } from "./orders.js" */
/** @import { Column } from "./table.js" */
import { call, download, me } from "./api.js";
import {
  ask,
  badge,
  button,
  card,
  counted,
  facts,
  input,
  link,
  page,
  plain,
  quietButton,
  select,
  tell,
  when,
} from "./dom.js";
import { listAction, orderButton } from "./orders.js";
import { filterForm, pagedTable, ROWS_AT_A_TIME } from "./table.js";

/** @type {BundleState[]} */
const STATES = ["open", "unapproved", "due", "released", "rejected"];

/** @type {(Order<"POST /bundles/orders"> & { states: BundleState[] })[]} */
const ORDERS = [
  { label: "Approve", verb: "approve", states: ["unapproved"] },
  { label: "Send", verb: "send", states: ["open"] },
  { label: "Reject", verb: "reject", states: ["open", "unapproved"], warning: "A rejected bundle is never sent." },
];

/** @type {Order<"POST /unaddressed/orders">[]} */
const UNADDRESSED_ORDERS = [
  { label: "Address again", verb: "retry" },
  { label: "Release", verb: "release", warning: "Every page of each goes to the owner whom its fields name." },
  { label: "Dismiss", verb: "dismiss", warning: "They stay in the archive, and nobody gets them." },
];

/** @type {Column<Bundle>[]} */
export const bundleColumns = [
  ["Bundle", (row) => link(`bundles/${row.id}`, row.id)],
  ["Recipient", (row) => row.recipient],
  ["State", (row) => badge(row.state)],
  ["Documents", (row) => row.documents],
  ["Schedule", (row) => row.schedule],
  ["To", (row) => plain(row.destinations)],
  ["Created", (row) => when(row.created)],
];

/** @param {number} id */
const downloadPdf = (id) => download("GET /bundles/{id}/pdf", { key: id });

export async function inbox() {
  const received = pagedTable({
    label: "Inbox",
    first: await call("GET /inbox"),
    readMore: (after) => call("GET /inbox", { query: { after } }),
    columns: [
      ["Bundle", (row) => link(`bundles/${row.id}`, plain(row.reports) || `Bundle ${row.id}`)],
      ["Received", (row) => when(row.released)],
      ["For", (row) => row.recipient],
      ["Documents", (row) => row.documents],
      ["File", (row) => quietButton("PDF", () => downloadPdf(row.id), `PDF of bundle ${row.id}`)],
    ],
    empty: "Nothing has been sent to you yet.",
  });
  return page("Inbox", null, card("", received));
}

/** @param {Visit} visit */
export async function bundles({ query }) {
  const actions = ORDERS.map((order) => listAction("POST /bundles/orders", order, query));
  const found = pagedTable({
    label: "Bundles",
    first: await call("GET /bundles", { query: { ...query, all_ids: true } }),
    readMore: (after) => call("GET /bundles", { query: { ...query, after } }),
    columns: bundleColumns,
    empty: "There are no such bundles.",
    choosing: { idOf: (row) => row.id, actions, offersAll: true },
  });
  const filter = filterForm(
    "bundles",
    select("State", "state", [["", "Any"], ...STATES], { value: query.state }),
    input("Recipient", "recipient", { value: query.recipient }),
    input("Schedule", "schedule", { value: query.schedule }),
  );
  return page("Bundles", null, card("", filter, found));
}

/** @param {number} id */
function askReprint(id) {
  /** @param {FormValues} values */
  async function reprint({ to, copies }) {
    const body = { to: to || null, copies: Number(copies) || null };
    const made = await call("POST /bundles/{id}/reprint", { key: id, body });
    tell(`On its way as bundle ${made.bundle}.`);
  }
  const controls = [
    input("Destination, if not the same", "to"),
    input("Copies", "copies", { type: "number", min: 1, max: 255 }),
  ];
  ask("Send this bundle again", "Reprint", reprint, controls);
}

/** @param {BundleDetails} details */
function bundleButtons({ id, state, readable }) {
  const buttons = [];
  if (me.operator) {
    const orders = ORDERS.filter((order) => order.states.includes(state));
    buttons.push(...orders.map((order) => orderButton("POST /bundles/orders", order, id)));
    if (state === "released") buttons.push(button("Reprint", () => askReprint(id)));
  }
  if (readable) buttons.push(button("Download PDF", () => downloadPdf(id), { class: "primary" }));
  return buttons;
}

/** @param {BundledDocument} entry */
function documentName({ report, document: id, readable }) {
  const name = `${report} ${id}`;
  return readable ? link(`documents/${id}`, name) : name;
}

/** @param {Visit} visit */
export async function bundle({ id }) {
  /** @param {string} [after] */
  const read = (after) => call("GET /bundles/{id}", { key: id, query: { after, limit: ROWS_AT_A_TIME } });
  const details = await read();
  const about = facts({
    For: details.recipient,
    State: badge(details.state),
    Schedule: details.schedule,
    To: plain(details.destinations),
    Created: when(details.created),
    "Judged by": details.judged_by,
    Released: when(details.released),
  });
  const contents = pagedTable({
    label: "Documents",
    first: { items: details.contents, next: details.contents_next },
    readMore: async (after) => {
      const more = await read(after);
      return { items: more.contents, next: more.contents_next };
    },
    columns: [
      ["Document", documentName],
      ["Pages", (row) => row.pages],
      details.readable ? ["Fields", (row) => plain(row.fields)] : ["Job", (row) => link(`jobs/${row.job}`, row.job)],
    ],
  });
  const cards = [card("", about), card(counted(details.documents, "document"), contents)];
  return page(`Bundle ${details.id}`, bundleButtons(details), cards);
}

export async function unaddressed() {
  const actions = UNADDRESSED_ORDERS.map((order) => listAction("POST /unaddressed/orders", order, {}));
  const found = pagedTable({
    label: "Unaddressed documents",
    first: await call("GET /unaddressed", { query: { all_ids: true } }),
    readMore: (after) => call("GET /unaddressed", { query: { after } }),
    columns: [
      ["Document", (row) => link(`trace/${row.document}`, `${row.report} ${row.document}`)],
      ["Job", (row) => link(`jobs/${row.job}`, row.job)],
      ["Withheld", (row) => (row.withheld ? "Yes" : "")],
      ["Reason", (row) => row.reason],
    ],
    empty: "Every document has its recipients.",
    choosing: { idOf: (row) => row.document, actions, offersAll: true },
  });
  return page("Unaddressed documents", null, card("", found));
}

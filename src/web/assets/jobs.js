// Jobs, and one job's way from its sender to its recipients.

/** @import { ArchivedAs, JobDetails, JobState } from "./api-types.js" */
/** @import { Visit } from "./api.js" */
/** @import { Order } from "./orders.js" */
import { address, call, download, me } from "./api.js";
import { bundleColumns } from "./bundles.js";
import { deliveryTable } from "./deliveries.js";
import { badge, button, card, caution, facts, h, link, page, plain, select, size, when } from "./dom.js";
import { listAction, orderButton } from "./orders.js";
import { sendingColumns } from "./records.js";
import { filterForm, pagedTable, ROWS_AT_A_TIME, table } from "./table.js";

/** @type {JobState[]} */
const STATES = ["received", "held", "routed", "archiving", "archived"];

const ROUTE = "POST /jobs/orders";
/** @type {Order<typeof ROUTE>} */
const REPROCESS = { label: "Reprocess", verb: "reprocess" };
/** @type {Order<typeof ROUTE>} */
const RELEASE = { label: "Release duplicate", verb: "release" };
/** @type {Order<typeof ROUTE>} */
const DELETE = { label: "Delete", verb: "delete", warning: "A deleted job cannot be brought back." };

/** It is for the jobs that are held now, and not for those that are held by the time that it is pressed. */
async function reprocessAllButton() {
  const filter = { state: "held" };
  const { all_ids: held } = await call("GET /jobs", { query: { ...filter, all_ids: true, limit: 1 } });
  return button("Reprocess all held", () => {
    if (!held) throw new Error("Too many jobs are held to reprocess them all here. Use the command line.");
    return listAction(ROUTE, REPROCESS, filter).run(held);
  });
}

/** @param {Visit} visit */
export async function jobs({ query }) {
  const reprocessAll = await reprocessAllButton();
  const actions = [REPROCESS, RELEASE, DELETE].map((order) => listAction(ROUTE, order, query));
  const found = pagedTable({
    label: "Jobs",
    first: await call("GET /jobs", { query: { ...query, all_ids: true } }),
    readMore: (after) => call("GET /jobs", { query: { ...query, after } }),
    columns: [
      ["Job", (row) => link(`jobs/${row.id}`, row.id)],
      ["Name", (row) => row.name],
      ["Queue", (row) => row.queue],
      ["User", (row) => row.user],
      ["Size", (row) => size(row.bytes)],
      ["Arrived", (row) => when(row.arrived)],
      ["State", (row) => badge(row.state)],
      ["Reason", (row) => row.reason],
    ],
    empty: "There are no such jobs.",
    choosing: { idOf: (row) => row.id, actions, offersAll: true },
  });
  const filter = filterForm("jobs", select("State", "state", [["", "Any"], ...STATES], { value: query.state }));
  return page("Jobs", reprocessAll, card("", filter, found));
}

/** @param {JobDetails} details */
function jobButtons({ id, state, reason }) {
  const buttons = [];
  if (state === "held") {
    buttons.push(orderButton(ROUTE, REPROCESS, id));
    if (reason?.startsWith("duplicate")) buttons.push(orderButton(ROUTE, RELEASE, id));
    buttons.push(orderButton(ROUTE, DELETE, id));
  }
  if (me.admin) {
    buttons.push(button("Download", () => download("GET /jobs/{id}/original", { key: id })));
    if (state === "held") buttons.push(h("a", { class: "button", href: `wizard?job=${id}` }, "Define a report"));
  }
  return buttons;
}

/** @param {JobDetails} details */
function receivedCard({ state, attributes, arrived, bytes }) {
  return card("Received", facts({ state: badge(state), ...attributes, arrived: when(arrived), bytes: size(bytes) }));
}

/** @param {JobDetails} details */
function formatCard({ format, remarks }) {
  const cautions = remarks.map((text) => caution(text));
  return card("Read as", h("p", {}, plain(format) || "It has not been decoded."), cautions);
}

/** @param {JobDetails} details */
function archivedCard({ id, reports }) {
  /** @param {ArchivedAs} run */
  function documentsOf({ report, documents }) {
    if (!me.admin) return documents;
    return link(address("search", { in: `report:${report}`, where: `job = ${id}` }), documents);
  }
  if (reports.length === 0) return card("Archived", h("p", "faint", "It is in no report."));
  const rows = table("Reports", reports, [
    ["Report", (run) => run.report],
    ["Pages", (run) => run.pages],
    ["Documents", documentsOf],
  ]);
  return card("Archived", rows);
}

/** @param {string} id */
async function bundlesCard(id) {
  /** @param {string} [after] */
  const read = (after) => call("GET /bundles", { query: { job: id, after } });
  return card("Bundles", pagedTable({ label: "Bundles", first: await read(), readMore: read, columns: bundleColumns }));
}

/** @param {string} id */
async function sentCard(id) {
  /** @param {string} [after] */
  const read = (after) => call("GET /jobs/{id}/sent", { key: id, query: { after, limit: ROWS_AT_A_TIME } });
  const empty = "Nothing of it has been sent.";
  return card(
    "Sent",
    pagedTable({ label: "Sent", first: await read(), readMore: read, columns: sendingColumns, empty }),
  );
}

/** @param {Visit} visit */
export async function job({ id }) {
  const details = await call("GET /jobs/{id}", { key: id, query: { brief: true } });
  const [bundles, deliveries, sent] = await Promise.all([bundlesCard(id), deliveryTable({ job: id }), sentCard(id)]);
  return page(
    `Job ${details.id}: ${details.name}`,
    jobButtons(details),
    details.reason && caution(details.reason),
    h("div", "pair", receivedCard(details), h("div", "stack", formatCard(details), archivedCard(details))),
    bundles,
    card("Deliveries", deliveries),
    sent,
  );
}

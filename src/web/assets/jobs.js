// Jobs, and one job's way from its sender to its recipients.

/** @import { Row, Visit } from "./api.js" */
import { address, download, get, me } from "./api.js";
import { bundleColumns } from "./bundles.js";
import { deliveryListing } from "./deliveries.js";
import { badge, button, card, facts, h, link, page, plain, select, size, when } from "./dom.js";
import { actionsFor, give } from "./orders.js";
import { sendingColumns } from "./records.js";
import { filter, paged, table } from "./table.js";

const STATES = [["", "Any"], "received", "held", "routed", "archiving", "archived"];

const actions = actionsFor("jobs/orders", {
  Reprocess: { order: "reprocess" },
  "Release duplicate": { order: "release" },
  Delete: { order: "delete", warning: "A deleted job cannot be brought back." },
});

/** @param {Visit} visit */
export async function jobs({ query }) {
  const found = await paged({ path: "jobs", query, actions, empty: "There are no such jobs.", columns: [
    ["Job", (row) => link(`jobs/${row.id}`, row.id)], ["Name", (row) => row.name], ["Queue", (row) => row.queue], ["User", (row) => row.user],
    ["Size", (row) => size(row.bytes)], ["Arrived", (row) => when(row.arrived)], ["State", (row) => badge(row.state)], ["Reason", (row) => row.reason],
  ] });
  const again = button("Reprocess all held", () => give("jobs/orders", { order: "reprocess", all: true }));
  return page("Jobs", again, card("", filter("jobs", select("State", "state", STATES, { value: query.state })), found));
}

/** @param {Visit} visit */
export async function job({ id }) {
  const [story, query] = [await get(`jobs/${id}`), { job: id }];
  const [bundles, deliveries] = await Promise.all([paged({ path: "bundles", query, columns: bundleColumns, empty: "None." }), deliveryListing(query)]);
  const isHeld = story.state === "held";
  const buttons = [
    isHeld && Object.entries(actions).filter(([label]) => !label.endsWith("duplicate") || story.reason.startsWith("duplicate")).map(([label, act]) => button(label, () => act([story.id]))),
    me.admin && button("Download", () => download(`jobs/${id}/original`)),
    me.admin && isHeld && h("a", { class: "button", href: `wizard?job=${id}` }, "Define a report"),
  ];
  const documents = (/** @type {Row} */ row) => (me.admin ? link(address("search", { in: `report:${row.report}`, where: `job = ${story.id}` }), row.documents) : row.documents);
  return page(
    `Job ${story.id}: ${story.name}`,
    buttons,
    story.reason && h("p", "caution", story.reason),
    h(
      "div",
      "pair",
      card("Received", facts({ state: badge(story.state), ...story.attributes, arrived: when(story.arrived), bytes: size(story.bytes) })),
      h(
        "div",
        "stack",
        card("Read as", h("p", {}, plain(story.format) || "It has not been decoded."), story.remarks.map((/** @type {string} */ text) => h("p", "caution", text))),
        card("Archived", table("Reports", [["Report", (row) => row.report], ["Pages", (row) => row.pages], ["Documents", documents]], story.reports, "It is in no report.")),
      ),
    ),
    card("Bundles", bundles),
    card("Deliveries", deliveries),
    card("Sent", table("Sent", sendingColumns, story.sent, "Nothing of it has been sent.")),
  );
}

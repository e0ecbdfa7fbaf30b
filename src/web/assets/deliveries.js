// Deliveries, and the destinations that they queue for.

/** @import { Row, Visit } from "./api.js" */
/** @import { Column } from "./table.js" */
import { address, get } from "./api.js";
import { ask, badge, button, card, facts, h, input, link, page, select, when } from "./dom.js";
import { actionsFor, asFilter, give } from "./orders.js";
import { filter, paged, table } from "./table.js";

const STATES = [["", "Any"], "queued", "sending", "retrying", "held", "sent", "failed"];

/** @type {(label: string, attributes?: Row) => () => HTMLElement} */
const to = (label, attributes) => () => input(label, "to", { required: true, ...attributes });

const ORDERS = {
  Hold: { order: "hold" },
  Release: { order: "release" },
  Retry: { order: "retry" },
  Reroute: { order: "reroute", asks: to("Destination") },
  Priority: { order: "priority", asks: to("From 1 to 100; the highest goes first", { type: "number", min: 1, max: 100, value: 50 }) },
  Reschedule: { order: "reschedule", asks: to("Not before", { placeholder: "2h, 18:00 or 2026-03-31T18:00" }) },
  Retain: { order: "retain", asks: to("For how long", { placeholder: "30d" }) },
  Resend: { order: "resend", asks: to("Destination, if not the same", { required: false }) },
  Delete: { order: "delete", warning: "What has not been sent will never be." },
};

/** @param {Row} query */
export const deliveryListing = (query) =>
  paged({ path: "deliveries", query, hasAll: true, actions: actionsFor("deliveries/orders", ORDERS, asFilter(query)), empty: "There are no such deliveries.", columns: [
    ["Delivery", (row) => link(`deliveries/${row.id}`, row.id)], ["Job", (row) => link(`jobs/${row.job}`, row.job)],
    ["Recipient", (row) => row.recipient], ["Destination", (row) => row.destination], ["State", (row) => badge(row.state)],
    ["Attempts", (row) => row.attempts], ["Made", (row) => when(row.created)], ["Reason", (row) => row.reason],
  ] });

/** @param {Visit} visit */
export async function deliveries({ query }) {
  const inputs = Object.entries({ destination: "Destination", recipient: "Recipient", job_name: "Job name", older_than: "Older than", newer_than: "Newer than" });
  const controls = inputs.map(([name, label]) => input(label, name, { value: query[name], size: 12, placeholder: name.endsWith("than") && "2h" }));
  return page("Deliveries", null, card("", filter("deliveries", select("State", "state", STATES, { value: query.state }), controls), await deliveryListing(query)));
}

/** @param {Visit} visit */
export async function delivery({ id }) {
  const row = await get(`deliveries/${id}`);
  const about = facts({
    State: badge(row.state), Reason: row.reason, Destination: row.destination, Recipient: row.recipient, Job: link(`jobs/${row.job}`, row.job),
    Bundle: row.bundle && link(`bundles/${row.bundle}`, row.bundle), Priority: row.priority, Made: when(row.created),
    "Next attempt": when(row.next_attempt), "Kept until": when(row.retain_until),
  });
  const attempts = table("Attempts", [
    ["Attempt", (call) => call.attempt], ["Began", (call) => when(call.began)], ["Destination", (call) => call.destination],
    ["Outcome", (call) => badge(call.outcome)], ["Its words", (call) => call.words],
  ], row.history);
  const buttons = Object.entries(actionsFor("deliveries/orders", ORDERS)).map(([label, act]) => button(label, () => act([row.id])));
  return page(`Delivery ${row.id}`, buttons, card("", about), card("Attempts", attempts));
}

/** @type {(order: string, destination: string) => Promise<void>} */
const handle = (order, destination) => give("destinations/orders", { order, destination });

/** @type {(label: string, name: string) => HTMLElement} */
const handler = (label, name) => button(label, () => handle(label.toLowerCase(), name), { class: "quiet", "aria-label": `${label} ${name}` });

/** @type {Column[]} */
export const queueColumns = [
  ["Destination", (row) => link(address("deliveries", { destination: row.name }), row.name)], ["State", (row) => badge(row.state)],
  ["Waiting", (row) => row.waiting], ["Held", (row) => row.held], ["Failed", (row) => row.failed], ["Oldest", (row) => when(row.oldest)],
  ["Reason", (row) => row.reason], ["Action", (row) => [handler(row.state === "paused" ? "Resume" : "Pause", row.name), handler("Test", row.name)]],
];

export async function destinations() {
  const [{ items }, { paused }] = await Promise.all([get("destinations"), get("status")]);
  const pauseMany = () => ask("Pause destinations", "Pause", ({ names }) => handle("pause", names), input("Names, with * and ?", "names", { required: true }));
  const pauses = paused.map((/** @type {string} */ pattern) => h("p", "caution", `${pattern} is paused. `, handler("Resume", pattern)));
  return page("Destinations", button("Pause several", pauseMany), pauses, card("", table("Destinations", queueColumns.toSpliced(1, 0, ["URL", (row) => row.url]), items)));
}

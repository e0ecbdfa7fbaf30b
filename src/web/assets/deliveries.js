// Deliveries, and the destinations that they queue for.

/** @import { DeliveryState, Destination, Queue } from "./api-types.js" */
/** @import { Visit } from "./api.js" */
/** @import { Attributes } from "./dom.js" */
/** @import { Order } from "./orders.js" */
/** @import { Column } from "./table.js" */
import { address, call } from "./api.js";
import {
  ask,
  badge,
  button,
  card,
  caution,
  facts,
  input,
  link,
  page,
  quietButton,
  redraw,
  select,
  tell,
  when,
} from "./dom.js";
import { listAction, orderButton } from "./orders.js";
import { filterForm, pagedTable, table } from "./table.js";

/** @type {DeliveryState[]} */
const STATES = ["queued", "sending", "retrying", "held", "sent", "failed"];

/** @type {(label: string, attributes?: Attributes) => HTMLElement} */
const toInput = (label, attributes) => input(label, "to", { required: true, ...attributes });

/** @type {Order<"POST /deliveries/orders">[]} */
const ORDERS = [
  { label: "Hold", verb: "hold" },
  { label: "Release", verb: "release" },
  { label: "Retry", verb: "retry" },
  { label: "Reroute", verb: "reroute", toInput: () => toInput("Destination") },
  {
    label: "Priority",
    verb: "priority",
    toInput: () => toInput("From 1 to 100; the highest goes first", { type: "number", min: 1, max: 100, value: 50 }),
  },
  {
    label: "Reschedule",
    verb: "reschedule",
    toInput: () => toInput("Not before", { placeholder: "2h, 18:00 or 2026-03-31T18:00" }),
  },
  { label: "Retain", verb: "retain", toInput: () => toInput("For how long", { placeholder: "30d" }) },
  { label: "Resend", verb: "resend", toInput: () => toInput("Destination, if not the same", { required: false }) },
  { label: "Delete", verb: "delete", warning: "What has not been sent will never be." },
];

/** @param {Record<string, string>} query */
export async function deliveryTable(query) {
  const actions = ORDERS.map((order) => listAction("POST /deliveries/orders", order, query));
  return pagedTable({
    label: "Deliveries",
    first: await call("GET /deliveries", { query: { ...query, all_ids: true } }),
    readMore: (after) => call("GET /deliveries", { query: { ...query, after } }),
    columns: [
      ["Delivery", (row) => link(`deliveries/${row.id}`, row.id)],
      ["Job", (row) => link(`jobs/${row.job}`, row.job)],
      ["Recipient", (row) => row.recipient],
      ["Destination", (row) => row.destination],
      ["State", (row) => badge(row.state)],
      ["Attempts", (row) => row.attempts],
      ["Made", (row) => when(row.created)],
      ["Reason", (row) => row.reason],
    ],
    empty: "There are no such deliveries.",
    choosing: { idOf: (row) => row.id, actions, offersAll: true },
  });
}

/** @param {Visit} visit */
export async function deliveries({ query }) {
  /** @type {(label: string, name: string, placeholder?: string) => HTMLElement} */
  const control = (label, name, placeholder) => input(label, name, { value: query[name], size: 12, placeholder });
  const filter = filterForm(
    "deliveries",
    select("State", "state", [["", "Any"], ...STATES], { value: query.state }),
    control("Destination", "destination"),
    control("Recipient", "recipient"),
    control("Job name", "job_name"),
    control("Older than", "older_than", "2h"),
    control("Newer than", "newer_than", "2h"),
  );
  return page("Deliveries", null, card("", filter, await deliveryTable(query)));
}

/** @param {Visit} visit */
export async function delivery({ id }) {
  const details = await call("GET /deliveries/{id}", { key: id });
  const about = facts({
    State: badge(details.state),
    Reason: details.reason,
    Destination: details.destination,
    Recipient: details.recipient,
    Job: link(`jobs/${details.job}`, details.job),
    Bundle: details.bundle && link(`bundles/${details.bundle}`, details.bundle),
    Priority: details.priority,
    Made: when(details.created),
    "Next attempt": when(details.next_attempt),
    "Kept until": when(details.retain_until),
  });
  const attempts = table("Attempts", details.history, [
    ["Attempt", (row) => row.attempt],
    ["Began", (row) => when(row.began)],
    ["Destination", (row) => row.destination],
    ["Outcome", (row) => badge(row.outcome)],
    ["Reply", (row) => row.words],
  ]);
  const buttons = ORDERS.map((order) => orderButton("POST /deliveries/orders", order, details.id));
  return page(`Delivery ${details.id}`, buttons, card("", about), card("Attempts", attempts));
}

/** @typedef {"pause" | "resume" | "test"} DestinationVerb */

/** @type {(order: DestinationVerb, destination: string) => Promise<void>} */
async function orderDestination(order, destination) {
  const reply = await call("POST /destinations/orders", { body: { order, destination } });
  tell(reply.words || "Done.");
  redraw();
}

/** @type {(label: string, verb: DestinationVerb, name: string) => HTMLElement} */
function destinationButton(label, verb, name) {
  return quietButton(label, () => orderDestination(verb, name), `${label} ${name}`);
}

/** @param {Queue} queue */
function queueButtons({ name, state }) {
  return [
    state === "paused" ? destinationButton("Resume", "resume", name) : destinationButton("Pause", "pause", name),
    destinationButton("Test", "test", name),
  ];
}

/** @type {Column<Queue>[]} */
export const queueColumns = [
  ["Destination", (row) => link(address("deliveries", { destination: row.name }), row.name)],
  ["State", (row) => badge(row.state)],
  ["Waiting", (row) => row.waiting],
  ["Held", (row) => row.held],
  ["Failed", (row) => row.failed],
  ["Oldest", (row) => when(row.oldest)],
  ["Reason", (row) => row.reason],
  ["Action", queueButtons],
];

function askPauseSeveral() {
  const control = input("Names, with * and ?", "names", { required: true });
  ask("Pause destinations", "Pause", ({ names }) => orderDestination("pause", names), control);
}

export async function destinations() {
  const [all, status] = await Promise.all([call("GET /destinations"), call("GET /status", { query: { limit: 1 } })]);
  const pauses = status.paused.map((name) =>
    caution(`${name} is paused. `, destinationButton("Resume", "resume", name)),
  );
  const [nameColumn, ...otherColumns] = queueColumns;
  /** @type {Column<Destination>[]} */
  const columns = [nameColumn, ["URL", (row) => row.url], ...otherColumns];
  const rows = table("Destinations", all.items, columns);
  return page("Destinations", button("Pause several", askPauseSeveral), pauses, card("", rows));
}

// The operator's console, which keeps itself current.

/** @import { Row, Visit } from "./api.js" */
import { address, get } from "./api.js";
import { queueColumns } from "./deliveries.js";
import { badge, button, card, counted, facts, fill, h, link, page, plain, size, when, wordsOf } from "./dom.js";
import { give } from "./orders.js";
import { table } from "./table.js";

const EVERY = 3000;

/** @type {(label: string, count: number, href: string, isUrgent?: boolean) => HTMLElement} */
const tile = (label, count, href, isUrgent = true) =>
  h("a", { class: isUrgent && count ? "card urgent" : "card", href }, h("strong", {}, count.toLocaleString("en")), h("span", "faint", label));

/** @type {(hours: Row[], key: string, noun: string, verb: string) => HTMLElement[]} */
function chart(hours, key, noun, verb) {
  const most = Math.max(1, ...hours.map((hour) => hour[key]));
  const total = `${counted(hours.reduce((sum, hour) => sum + hour[key], 0), noun)} ${verb}`;
  const bar = (/** @type {Row} */ hour) => h("div", { title: `${hour.hour.slice(11, 16)}: ${hour[key]}`, style: { height: `${(100 * hour[key]) / most}%` } });
  return [h("p", "faint", total), h("div", { class: "chart", role: "img", "aria-label": `${total}, by hour` }, hours.map(bar))];
}

/** @type {(name: string, kind: string) => HTMLElement} */
const runner = (name, kind) => button("Run now", () => give(`${kind}/${encodeURIComponent(name)}/run`, {}), { class: "quiet", "aria-label": `Run now: ${name}` });

/** @type {(status: Row, held: Row[]) => HTMLElement[]} */
function panels(status, held) {
  const { jobs, deliveries, bundles, throughput, disk } = status;
  const clear = (/** @type {Row} */ { id }) => button("Clear", () => give("alerts/clear", { ids: [id] }), { class: "quiet" });
  const clearAll = () => give("alerts/clear", { ids: status.alerts.map((/** @type {Row} */ { id }) => id) });
  const tiles = [
    tile("Held jobs", jobs.held, "jobs?state=held"),
    tile("Failed deliveries", deliveries.failed, "deliveries?state=failed"),
    tile("Retrying", deliveries.retrying, "deliveries?state=retrying"),
    tile("Queued", deliveries.queued, "deliveries?state=queued", false),
    tile("To approve", bundles.unapproved, "bundles?state=unapproved"),
    tile("Unaddressed", status.unaddressed, "unaddressed"),
  ];
  const schedules = table("Schedules", [
    ["Schedule", (row) => link(address("bundles", { schedule: row.name }), row.name)],
    ["Open", (row) => row.open],
    ["Next run", (row) => when(row.next_run ?? row.next_deadline)],
    ["Waits for", (row) => [row.late.length > 0 && badge("late"), " ", plain(row.missing)]],
    ["Action", (row) => runner(row.name, "schedules")],
  ], status.schedules);
  const sessions = table("Host sessions", [
    ["Host", (row) => row.url], ["State", (row) => badge(row.state)], ["Since", (row) => when(row.since)], ["Detail", (row) => row.reason ?? row.device],
  ], status.sessions);
  const service = facts({
    ...Object.fromEntries(Object.entries(Object.groupBy(status.listeners, (/** @type {Row} */ one) => one.section)).map(([section, all = []]) => [section, plain(all.map((one) => one.address))])),
    ...Object.fromEntries(status.webhooks.map((/** @type {Row} */ hook) => [`webhook ${hook.server}`, [badge(hook.state), " ", hook.reason]])),
    ...Object.fromEntries(status.selectors.map((/** @type {string} */ name) => [`selector ${name}`, runner(name, "selectors")])),
    nodes: status.nodes.map((/** @type {Row} */ node) => h("div", {}, `${node.name}, with the rules ${node.rules}`)),
    disk: `${size(disk.free)} free of ${size(disk.size)}`,
  });
  return [
    h("div", "tiles", tiles),
    card("Alerts", table("Alerts", [["When", (row) => when(row.at)], ["What", (row) => row.text], ["Action", clear]], status.alerts), status.alerts.length > 1 && h("div", "row", button("Clear all", clearAll))),
    card("Held jobs", table("Held jobs", [["Job", (row) => link(`jobs/${row.id}`, `${row.id} ${row.name}`)], ["Queue", (row) => row.queue], ["Reason", (row) => row.reason]], held)),
    card("Queues", table("Queues", queueColumns, status.queues, "Nothing is waiting.")),
    h("div", "pair", card("Schedules and late reports", schedules), card("Host sessions", sessions)),
    h("div", "pair", card("The last 24 hours", chart(throughput, "jobs", "job", "received"), chart(throughput, "pages_sent", "page", "sent")), card("Listeners and service", service)),
  ];
}

/** @param {Visit} visit */
export async function overview({ signal }) {
  const [body, trouble] = [h("div", "stack"), h("p", { class: "problem", role: "alert" })];
  const refresh = async () => {
    const [status, held] = await Promise.all([get("status"), get("jobs", { state: "held", limit: 10 })]);
    // Only what has changed is replaced, so that the keyboard keeps its place.
    panels(status, held.items).forEach((panel, index) => {
      const old = body.children[index];
      if (!old) body.append(panel);
      else if (!old.isEqualNode(panel)) old.replaceWith(panel);
    });
    fill(trouble);
  };
  await refresh();
  const again = () => setTimeout(async () => {
    if (signal.aborted) return;
    if (!document.hidden) await refresh().catch((error) => fill(trouble, `This is not current. ${wordsOf(error)}`));
    again();
  }, EVERY);
  again();
  return page("Console", null, trouble, body);
}

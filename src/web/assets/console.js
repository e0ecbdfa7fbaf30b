// The operator's console, which keeps itself current.

/** @import { Alert, Console, Hour, JobList } from "./api-types.js" */
/** @import { Visit } from "./api.js" */
/** @import { Content } from "./dom.js" */
import { address, call, healthProblem } from "./api.js";
import { queueColumns } from "./deliveries.js";
import {
  badge,
  button,
  card,
  counted,
  facts,
  h,
  link,
  messageOf,
  page,
  plain,
  quietButton,
  redraw,
  remark,
  size,
  tell,
  when,
} from "./dom.js";
import { moreControl, ROWS_AT_A_TIME, table } from "./table.js";

const REFRESH_MILLISECONDS = 3000;
const HELD_JOBS_SHOWN = 10;

/** @type {(label: string, count: number, href: string, needsAttention: boolean) => HTMLElement} */
function tile(label, count, href, needsAttention) {
  const look = needsAttention && count > 0 ? "card urgent" : "card";
  return h("a", { class: look, href }, h("strong", {}, count.toLocaleString("en")), h("span", "faint", label));
}

/** @param {Console} status */
function tiles({ jobs, deliveries, bundles, unaddressed }) {
  return h(
    "div",
    "tiles",
    tile("Held jobs", jobs.held, "jobs?state=held", true),
    tile("Failed deliveries", deliveries.failed, "deliveries?state=failed", true),
    tile("Retrying", deliveries.retrying, "deliveries?state=retrying", true),
    tile("Queued", deliveries.queued, "deliveries?state=queued", false),
    tile("To approve", bundles.unapproved, "bundles?state=unapproved", true),
    tile("Unaddressed", unaddressed, "unaddressed", true),
  );
}

/** @param {Alert[]} alerts */
async function clearAlerts(alerts) {
  await call("POST /alerts/clear", { body: { ids: alerts.map((alert) => alert.id) } });
  redraw();
}

/** @param {Console} status */
function alertsCard({ alerts }) {
  const rows = table("Alerts", alerts, [
    ["When", (alert) => when(alert.at)],
    ["What", (alert) => alert.text],
    ["Action", (alert) => quietButton("Clear", () => clearAlerts([alert]), `Clear alert ${alert.id}`)],
  ]);
  const clearAll = button("Clear all", () => clearAlerts(alerts));
  return card("Alerts", rows, alerts.length > 1 && h("div", "row", clearAll));
}

/** @param {Console} status */
function setAsideCard({ set_aside }) {
  const rows = table("Set aside", set_aside, [
    ["Work", (work) => work.item],
    ["Stage", (work) => work.stage],
    ["Failures", (work) => work.failures],
    ["Since", (work) => when(work.since)],
    ["Next try", (work) => when(work.next_try)],
    ["Reason", (work) => work.reason],
  ]);
  const element = card("Set aside", remark("This work keeps failing. Other work passes it meanwhile."), rows);
  element.hidden = set_aside.length === 0;
  return element;
}

/** @type {(status: Console, held: JobList) => HTMLElement} */
function heldJobsCard({ jobs }, held) {
  const rows = table("Held jobs", held.items, [
    ["Job", (job) => link(`jobs/${job.id}`, `${job.id} ${job.name}`)],
    ["Queue", (job) => job.queue],
    ["Reason", (job) => job.reason],
  ]);
  const rest = held.next && h("p", {}, link("jobs?state=held", `Show all ${counted(jobs.held, "held job")}`));
  return card("Held jobs", rows, rest);
}

/** @type {(status: Console, showMore: () => unknown) => HTMLElement} */
function queuesCard({ queues, queues_next }, showMore) {
  const rows = table("Queues", queues, queueColumns, "Nothing is waiting.");
  return card("Queues", rows, queues_next && moreControl("Queues", showMore));
}

/** @type {(route: "POST /schedules/{name}/run" | "POST /selectors/{name}/run", name: string, noun: string) => HTMLElement} */
function runButton(route, name, noun) {
  async function run() {
    const { done } = await call(route, { key: name });
    tell(done > 0 ? `Done for ${counted(done, noun)}.` : "Nothing changed.");
    redraw();
  }
  return quietButton("Run now", run, `Run now: ${name}`);
}

/** @param {Console} status */
function schedulesCard({ schedules }) {
  const rows = table("Schedules", schedules, [
    ["Schedule", (row) => link(address("bundles", { schedule: row.name }), row.name)],
    ["Open", (row) => row.open],
    ["Next run", (row) => when(row.next_run ?? row.next_deadline)],
    ["Waits for", (row) => [row.late.length > 0 && badge("late"), " ", plain(row.missing)]],
    ["Action", (row) => runButton("POST /schedules/{name}/run", row.name, "bundle")],
  ]);
  return card("Schedules and late reports", rows);
}

/** @param {Console} status */
function sessionsCard({ sessions }) {
  const rows = table("Host sessions", sessions, [
    ["Host", (row) => row.url],
    ["State", (row) => badge(row.state)],
    ["Since", (row) => when(row.since)],
    ["Detail", (row) => row.reason ?? row.device],
  ]);
  return card("Host sessions", rows);
}

/** @type {(hours: Hour[], key: "jobs" | "pages_sent", noun: string, verb: string) => HTMLElement[]} */
function chart(hours, key, noun, verb) {
  const most = Math.max(1, ...hours.map((hour) => hour[key]));
  const total = hours.reduce((sum, hour) => sum + hour[key], 0);
  const caption = `${counted(total, noun)} ${verb}`;
  const bars = hours.map((hour) => {
    const timeOfDay = hour.hour.slice(11, 16);
    return h("div", { title: `${timeOfDay}: ${hour[key]}`, style: { height: `${(100 * hour[key]) / most}%` } });
  });
  return [remark(caption), h("div", { class: "chart", role: "img", "aria-label": `${caption}, by hour` }, bars)];
}

/** @param {Console} status */
function throughputCard({ throughput }) {
  const received = chart(throughput, "jobs", "job", "received");
  const sent = chart(throughput, "pages_sent", "page", "sent");
  return card("The last 24 hours", received, sent);
}

/** @param {Console} status */
function serviceCard({ listeners, webhooks, selectors, nodes, disk }) {
  /** @type {Record<string, Content>} */
  const all = {};
  for (const [section, ofSection] of Map.groupBy(listeners, (one) => one.section)) {
    all[section] = plain(ofSection.map((one) => one.address));
  }
  for (const webhook of webhooks) all[`webhook ${webhook.server}`] = [badge(webhook.state), " ", webhook.reason];
  for (const name of selectors) all[`selector ${name}`] = runButton("POST /selectors/{name}/run", name, "job");
  all.nodes = nodes.map((node) => h("div", {}, `${node.name}, with the rules ${node.rules}`));
  all.disk = `${size(disk.free)} free of ${size(disk.size)}`;
  return card("Listeners and service", facts(all));
}

/**
 * Replaces only what has changed, so that the keyboard keeps its place.
 * @type {(body: HTMLElement, panels: HTMLElement[]) => void}
 */
function updatePanels(body, panels) {
  for (const [index, panel] of panels.entries()) {
    const old = body.children[index];
    if (!old) body.append(panel);
    else if (!old.isEqualNode(panel)) old.replaceWith(panel);
  }
}

/** @param {Visit} visit */
export async function overview({ signal }) {
  const body = h("div", "stack");
  const trouble = h("p", { class: "problem", role: "alert" });
  let queuesShown = ROWS_AT_A_TIME;

  async function refresh() {
    const [status, held] = await Promise.all([
      call("GET /status", { query: { limit: queuesShown } }),
      call("GET /jobs", { query: { state: "held", limit: HELD_JOBS_SHOWN } }),
    ]);
    updatePanels(body, [
      tiles(status),
      alertsCard(status),
      setAsideCard(status),
      heldJobsCard(status, held),
      queuesCard(status, showMoreQueues),
      h("div", "pair", schedulesCard(status), sessionsCard(status)),
      h("div", "pair", throughputCard(status), serviceCard(status)),
    ]);
  }

  function showMoreQueues() {
    queuesShown += ROWS_AT_A_TIME;
    return refresh();
  }

  /** What stalls a stage may also keep the status from being read, so each is told without the other. */
  async function update() {
    const troubles = [];
    await refresh().catch((error) => troubles.push(`This is not current. ${messageOf(error)}`));
    const problem = await healthProblem();
    if (problem) troubles.push(`The service is not healthy: ${problem}.`);
    // A screen reader reads an alert out each time that it is written.
    const text = troubles.join("\n");
    if (trouble.textContent !== text) trouble.textContent = text;
  }

  async function keepCurrent() {
    if (signal.aborted) return;
    if (!document.hidden) await update();
    setTimeout(keepCurrent, REFRESH_MILLISECONDS);
  }

  await update();
  setTimeout(keepCurrent, REFRESH_MILLISECONDS);
  return page("Console", null, trouble, body);
}

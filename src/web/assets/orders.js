// Giving an order: counting what it is for, having that confirmed, and saying what came of it.

/** @import { Outcome, Routes } from "./api-types.js" */
/** @import { Content, FormValues } from "./dom.js" */
/** @import { Action } from "./table.js" */
import { call } from "./api.js";
import { ask, button, caution, counted, h, inform, list, redraw, tell } from "./dom.js";

/**
 * @typedef {"POST /jobs/orders" | "POST /deliveries/orders" | "POST /bundles/orders" | "POST /unaddressed/orders"} OrderRoute
 */
/** @typedef {Routes[OrderRoute]["body"]} OrderBody */

/**
 * @template {OrderRoute} [Route=OrderRoute]
 * @typedef {object} Order
 * @property {string} label
 * @property {Routes[Route]["body"]["order"]} verb
 * @property {string} [warning] Why it is always confirmed.
 * @property {() => Content} [toInput] Makes the control named `to`, if the order takes that.
 */

/** @type {Record<OrderRoute, string>} */
const NOUNS = {
  "POST /jobs/orders": "job",
  "POST /deliveries/orders": "delivery",
  "POST /bundles/orders": "bundle",
  "POST /unaddressed/orders": "document",
};
const MOST_IDS_NAMED = 20;

/**
 * What an order does not reach, and why.
 * @type {(outcome: Outcome, noun: string) => Content[]}
 */
function passedOver({ passed, more_passed }, noun) {
  if (passed.length === 0) return [];
  const reasons = passed.map(({ reason }) => reason);
  if (more_passed) reasons.push(`and ${more_passed.toLocaleString("en")} more`);
  return [
    caution(`Passed over: ${counted(passed.length + (more_passed ?? 0), noun)}`),
    h("div", { class: "scroll short", role: "group", tabindex: 0, "aria-label": "Passed over" }, list(reasons)),
  ];
}

/** @type {(outcome: Outcome, noun: string) => Content} */
function underWay({ under_way: ids }, noun) {
  if (ids.length === 0) return null;
  const named = ids.slice(0, MOST_IDS_NAMED).join(", ") + (ids.length > MOST_IDS_NAMED ? " and more" : "");
  return caution(`Still under way, so the result is not known yet: ${counted(ids.length, noun)} (${named})`);
}

/** @type {(route: OrderRoute, body: OrderBody) => Promise<void>} */
async function carryOut(route, body) {
  const noun = NOUNS[route];
  const outcome = await call(route, { body });
  const done = `Done for ${counted(outcome.done, noun)}`;
  if (outcome.passed.length === 0 && outcome.under_way.length === 0) {
    tell(`${done}.`);
  } else if (outcome.done > 0) {
    inform(done, underWay(outcome, noun), ...passedOver(outcome, noun));
  } else if (outcome.under_way.length > 0) {
    inform("Not finished yet", underWay(outcome, noun), ...passedOver(outcome, noun));
  } else {
    inform("Nothing changed", ...passedOver(outcome, noun));
  }
  redraw();
}

/**
 * Asks the service what the order is for, and has that count confirmed.
 * @type {(route: OrderRoute, order: Order, body: OrderBody) => Promise<void>}
 */
async function countAndConfirm(route, { label, warning }, body) {
  const noun = NOUNS[route];
  const preview = await call(route, { body: { ...body, dry_run: true } });
  if (preview.done === 0) {
    inform("Nothing changed", h("p", {}, `There is no ${noun} that this order is for.`), ...passedOver(preview, noun));
    return;
  }
  // Only what was counted, so that nothing joins it while the dialog is open.
  const confirmed = () => carryOut(route, { ...body, shown: preview.ids ?? [] });
  const title = `${label}: ${counted(preview.done, noun)}`;
  ask(title, label, confirmed, warning && h("p", {}, warning), ...passedOver(preview, noun));
}

/**
 * A page's query as the API takes it in a body.
 * @param {Record<string, string>} query
 */
function filterOf(query) {
  /** @type {Record<string, string | number>} */
  const filter = {};
  for (const [key, value] of Object.entries(query)) {
    if (value === "" || key === "after" || key === "limit") continue;
    filter[key] = key === "job" || key === "document" ? Number(value) : value;
  }
  return filter;
}

/**
 * An order for rows of a list. It reaches only those, and only while they match the list's `query`.
 * @template {OrderRoute} Route
 * @param {Route} route
 * @param {Order<Route>} order
 * @param {Record<string, string>} query
 * @returns {Action}
 */
export function listAction(route, order, query) {
  /** @type {(shown: number[], to?: string) => Promise<void>} */
  function confirm(shown, to) {
    const body = { order: order.verb, to: to || undefined, all: true, shown, filter: filterOf(query) };
    return countAndConfirm(route, order, /** @type {OrderBody} */ (body));
  }
  /** @param {number[]} shown */
  function run(shown) {
    if (!order.toInput) return confirm(shown);
    return ask(order.label, "Continue", ({ to }) => confirm(shown, to), order.toInput());
  }
  return { label: order.label, run };
}

/**
 * An order on the page of one job, delivery or bundle. Being named, that is not spared as a row of a list may be.
 * @template {OrderRoute} Route
 * @param {Route} route
 * @param {Order<Route>} order
 * @param {number} id
 */
export function orderButton(route, { label, verb, warning, toInput }, id) {
  /** @param {FormValues} values */
  const give = ({ to }) => carryOut(route, /** @type {OrderBody} */ ({ order: verb, to: to || undefined, ids: [id] }));
  return button(label, () => {
    if (!warning && !toInput) return give({});
    return ask(`${label}: ${NOUNS[route]} ${id}`, label, give, warning && h("p", {}, warning), toInput?.());
  });
}

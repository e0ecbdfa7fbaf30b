// The frame around every page, and which page an address means.

/** @import { Visit } from "./api.js" */
import { call, me } from "./api.js";
import { bundle, bundles, inbox, unaddressed } from "./bundles.js";
import { overview } from "./console.js";
import { deliveries, delivery, destinations } from "./deliveries.js";
import { button, fill, go, h, link, messageOf, page, quietButton } from "./dom.js";
import { job, jobs } from "./jobs.js";
import { accounting, audit, holds, trace } from "./records.js";
import { ruleFile, ruleFiles } from "./rules.js";
import { search } from "./search.js";
import { viewer } from "./viewer.js";
import { wizard } from "./wizard.js";

/**
 * A name that ends in `/` takes an id.
 * @type {Record<string, (visit: Visit) => Promise<HTMLElement>>}
 */
const PAGES = {
  inbox,
  search,
  console: overview,
  jobs,
  deliveries,
  destinations,
  bundles,
  unaddressed,
  holds,
  audit,
  accounting,
  rules: ruleFiles,
  wizard,
  "documents/": viewer,
  "jobs/": job,
  "deliveries/": delivery,
  "bundles/": bundle,
  "trace/": trace,
  "rules/": ruleFile,
};

const main = /** @type {HTMLElement} */ (document.getElementById("main"));
const side = /** @type {HTMLElement} */ (document.getElementById("side"));
let leaving = new AbortController();
let shownPath = "";

/** The names of the pages that this user has, in groups. */
function menu() {
  const reading = [];
  if (me.recipients.length > 0) reading.push("Inbox");
  if (me.reader) reading.push("Search");
  const groups = reading.length > 0 ? [reading] : [];
  if (me.operator) {
    groups.push(["Console", "Jobs", "Deliveries", "Destinations", "Bundles", "Unaddressed"]);
    groups.push(["Holds", "Audit", "Accounting"]);
  }
  if (me.admin) groups.push(["Rules", "Wizard"]);
  return groups;
}

async function signOut() {
  await call("DELETE /session");
  location.assign("sign-in");
}

function drawSide() {
  const groups = menu().map((names) => {
    const links = names.map((name) => link(name.toLowerCase(), name));
    return h("div", {}, links);
  });
  fill(
    side,
    button("Skip to the page", () => main.focus(), { class: "skip" }),
    h("div", "brand", h("img", { src: "assets/icon.svg", alt: "", width: 26, height: 26 }), "Spoolgate"),
    h("nav", { "aria-label": "Pages" }, groups),
    h("div", "user faint", me.user, " ", quietButton("Sign out", signOut)),
  );
}

/** The root stands for the first page of the menu. */
function currentPath() {
  const path = location.pathname.slice(new URL(document.baseURI).pathname.length);
  return path || (menu().flat().at(0)?.toLowerCase() ?? "inbox");
}

/** @type {(name: string, id: string, signal: AbortSignal) => Promise<HTMLElement>} */
async function contentOf(name, id, signal) {
  const key = id ? `${name}/` : name;
  const query = Object.fromEntries(new URLSearchParams(location.search));
  try {
    if (!Object.hasOwn(PAGES, key)) throw new Error("There is no such page.");
    return await PAGES[key]({ id: decodeURIComponent(id), query, signal });
  } catch (error) {
    return page("This cannot be shown", null, h("p", "problem", messageOf(error)));
  }
}

async function draw() {
  leaving.abort();
  leaving = new AbortController();
  const { signal } = leaving;
  const path = currentPath();
  const [name, id = ""] = path.split("/");
  main.setAttribute("aria-busy", "true");
  const content = await contentOf(name, id, signal);
  if (signal.aborted) return;

  const hadFocus = main.contains(document.activeElement);
  fill(main, content);
  main.removeAttribute("aria-busy");
  document.title = `${main.querySelector("h1")?.textContent} · Spoolgate`;
  for (const entry of side.querySelectorAll("a")) {
    entry.ariaCurrent = entry.getAttribute("href") === name ? "page" : null;
  }
  const isOtherPage = path !== shownPath;
  if (shownPath && (hadFocus || isOtherPage)) main.focus({ preventScroll: true });
  if (isOtherPage) scrollTo(0, 0);
  shownPath = path;
}

/**
 * Follows a link to one of our pages without loading the frame again.
 * @param {MouseEvent} event
 */
function followLink(event) {
  const href = event.target instanceof Element ? event.target.closest("a")?.href : undefined;
  const wantsNewWindow = event.ctrlKey || event.metaKey || event.shiftKey;
  if (href?.startsWith(document.baseURI) && !wantsNewWindow) {
    event.preventDefault();
    go(href);
  }
}

addEventListener("click", followLink);
addEventListener("popstate", draw);
Object.assign(me, await call("GET /me"));
drawSide();
await draw();

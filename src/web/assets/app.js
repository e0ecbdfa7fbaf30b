// The frame around every page, and which page an address means.

/** @import { Visit } from "./api.js" */
import { call, get, me } from "./api.js";
import { bundle, bundles, inbox, unaddressed } from "./bundles.js";
import { overview } from "./console.js";
import { deliveries, delivery, destinations } from "./deliveries.js";
import { button, fill, go, h, link, page, wordsOf } from "./dom.js";
import { job, jobs } from "./jobs.js";
import { accounting, audit, holds, trace } from "./records.js";
import { ruleFile, ruleFiles } from "./rules.js";
import { search } from "./search.js";
import { viewer } from "./viewer.js";
import { wizard } from "./wizard.js";

/** A name that ends in `/` takes an id. @type {Record<string, (visit: Visit) => Promise<HTMLElement>>} */
const PAGES = {
  inbox, search, console: overview, jobs, deliveries, destinations, bundles, unaddressed, holds, audit, accounting, rules: ruleFiles, wizard,
  "documents/": viewer, "jobs/": job, "deliveries/": delivery, "bundles/": bundle, "trace/": trace, "rules/": ruleFile,
};

const main = /** @type {HTMLElement} */ (document.getElementById("main"));
const side = /** @type {HTMLElement} */ (document.getElementById("side"));
let leaving = new AbortController();
let shownPath = "";

function drawSide() {
  const groups = [
    [me.recipients.length > 0 && "Inbox", me.reader && "Search"],
    me.operator ? ["Console", "Jobs", "Deliveries", "Destinations", "Bundles", "Unaddressed"] : [],
    me.operator ? ["Holds", "Audit", "Accounting"] : [],
    me.admin ? ["Rules", "Wizard"] : [],
  ].map((names) => names.flatMap((name) => (name ? [link(name.toLowerCase(), name)] : [])));
  const signOut = () => call("DELETE", "session").then(() => location.assign("sign-in"));
  fill(
    side,
    button("Skip to the page", () => main.focus(), { class: "skip" }),
    h("div", "brand", h("img", { src: "assets/icon.svg", alt: "", width: 26, height: 26 }), "Spoolgate"),
    h("nav", { "aria-label": "Pages" }, groups.filter((links) => links.length).map((links) => h("div", {}, links))),
    h("div", "user faint", me.user, " ", button("Sign out", signOut, { class: "quiet" })),
  );
}

async function draw() {
  leaving.abort();
  const { signal } = (leaving = new AbortController());
  const path = location.pathname.slice(new URL(document.baseURI).pathname.length) || (side.querySelector("a")?.getAttribute("href") ?? "inbox");
  const [name, id = ""] = path.split("/");
  const [key, query] = [id ? `${name}/` : name, Object.fromEntries(new URLSearchParams(location.search))];
  main.setAttribute("aria-busy", "true");
  const drawn = Object.hasOwn(PAGES, key) ? PAGES[key]({ id, query, signal }) : Promise.reject(new Error("There is no such page."));
  const content = await drawn.catch((error) => page("This cannot be shown", null, h("p", "problem", wordsOf(error))));
  if (signal.aborted) return;
  const hadFocus = main.contains(document.activeElement);
  fill(main, content);
  main.removeAttribute("aria-busy");
  document.title = `${main.querySelector("h1")?.textContent} · Spoolgate`;
  side.querySelectorAll("a").forEach((one) => (one.ariaCurrent = one.getAttribute("href") === name ? "page" : null));
  if (shownPath && (hadFocus || path !== shownPath)) main.focus({ preventScroll: true });
  if (path !== shownPath) scrollTo(0, 0);
  shownPath = path;
}

addEventListener("click", (event) => {
  const href = event.target instanceof Element && event.target.closest("a")?.href;
  if (href && href.startsWith(document.baseURI) && !event.ctrlKey && !event.metaKey && !event.shiftKey) {
    event.preventDefault();
    go(href);
  }
});
addEventListener("popstate", draw);
Object.assign(me, await get("me"));
drawSide();
await draw();

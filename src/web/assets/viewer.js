// Reading a document. Only the page that is shown is fetched.

/** @import { Row, Visit } from "./api.js" */
/** @import { View } from "./logical-view.js" */
import { annotations } from "./annotations.js";
import { address, call, get } from "./api.js";
import { button, card, check, fill, form, go, h, input, page, select, tell, wordsOf } from "./dom.js";
import { editView, guessView, logicalSheet, rowsOf } from "./logical-view.js";
import { sendingActions } from "./sending.js";
import { desk, patternOf, sheet } from "./sheet.js";

/** How far one turn looks for a page with rows that pass a view's filters. */
const MOST_SKIPPED = 50;

class Viewer {
  desk = desk();
  number = 1;
  /** @type {string[]} */
  lines = [];
  /** The line of the hit that was found last, from 1. */
  hit = 0;
  turns = 0;

  /**
   * @param {Row} story
   * @param {View | undefined} view
   * @param {Visit} visit
   */
  constructor(story, view, { query, signal }) {
    this.story = story;
    this.view = view;
    this.words = query.text;
    this.pattern = patternOf(query.text);
    this.signal = signal;
    this.asText = !story.drawn || Boolean(view || query.text);
    this.numberInput = h("input", { type: "number", name: "page", min: 1, max: story.pages, required: true, "aria-label": "Page" });
    this.desk.classList.toggle("bars", localStorage.getItem("bars") !== "off");
  }

  /** @param {Row} [changes] */
  address(changes) {
    return address(`documents/${this.story.id}`, { page: this.number, text: this.words, view: this.view?.name, ...changes });
  }

  draw() {
    const [pattern, src] = [this.pattern, `api/v1/documents/${this.story.id}/picture?page=${this.number}`];
    if (!this.asText) return fill(this.desk, h("img", { src, alt: `Page ${this.number}` }));
    const drawn = this.view ? logicalSheet(this.lines, this.view, pattern) : sheet(this.lines, pattern);
    fill(this.desk, drawn);
    const line = drawn.querySelectorAll(".line")[this.hit - 1];
    line?.classList.add("current");
    (line ?? drawn.querySelector("mark"))?.scrollIntoView({ block: "nearest" });
  }

  /** @param {number} number */
  async show(number, hit = 0) {
    const [turn, within] = [++this.turns, Math.max(1, Math.min(number, this.story.pages))];
    const { lines } = await get(`documents/${this.story.id}/page`, { page: within });
    if (turn !== this.turns || this.signal.aborted) return;
    [this.number, this.lines, this.hit, this.numberInput.value] = [within, lines, hit, String(within)];
    history.replaceState(null, "", this.address());
    this.draw();
  }

  /** @param {number} step */
  async turn(step) {
    const isFilteredOut = () => this.view?.columns.some((column) => column.filter) && !rowsOf(this.lines, this.view).length;
    for (let skipped = 0; skipped < MOST_SKIPPED && this.number + step >= 1 && this.number + step <= this.story.pages; skipped++) {
      await this.show(this.number + step);
      if (!isFilteredOut()) return;
    }
  }

  /** The next hit on this page, then on later ones, then from the start. @param {string} text */
  async find(text) {
    const pattern = new RegExp(`(${text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&").replace(/\s+/g, "\\s+")})`, "i");
    const after = pattern.source === this.pattern?.source ? this.hit : 0;
    [this.pattern, this.asText] = [pattern, true];
    const here = this.lines.findIndex((line, index) => index >= after && pattern.test(line)) + 1;
    if (here) return this.show(this.number, here);
    for (const from of [this.number + 1, 1]) {
      const found = await get(`documents/${this.story.id}/find`, { text, from });
      if (found.page) return this.show(found.page, found.line);
    }
    tell(`“${text}” is not in this document.`);
  }

  /** @param {KeyboardEvent} event */
  press(event) {
    const isTyping = event.target instanceof Element && event.target.closest("input, select, textarea, dialog");
    if (isTyping || event.ctrlKey || event.altKey || event.metaKey) return;
    /** @type {Record<string, () => Promise<void>>} */
    const keys = { PageDown: () => this.turn(1), PageUp: () => this.turn(-1), Home: () => this.show(1), End: () => this.show(this.story.pages) };
    if (!keys[event.key]) return;
    event.preventDefault();
    keys[event.key]().catch((error) => tell(wordsOf(error)));
  }
}

/** @type {(shown: Viewer, views: View[]) => HTMLElement} */
function viewControls(shown, views) {
  const open = (/** @type {string} */ view) => go(shown.address({ view }));
  const pathOf = (/** @type {string} */ name) => `views/${encodeURIComponent(name)}`;
  const save = async (/** @type {View} */ { name, ...view }) => {
    const taken = (await get("views")).items.find((/** @type {View} */ other) => other.name === name && name !== shown.view?.name);
    if (taken) throw new Error(`You have a view of that name already, for ${taken.report}.`);
    await call("PUT", pathOf(name), view);
    open(name);
  };
  const change = (/** @type {Event} */ event) => open(/** @type {HTMLSelectElement} */ (event.target).value);
  const toggleBars = () => localStorage.setItem("bars", shown.desk.classList.toggle("bars") ? "on" : "off");
  const toggleText = () => {
    shown.asText = !shown.asText;
    shown.draw();
  };
  const { view, story } = shown;
  return h(
    "div",
    "row",
    select("View", "view", [["", "As printed"], ...views.map(({ name }) => name)], { value: view?.name, change }),
    button(view ? "Edit view" : "New view", () => editView(view ?? guessView(shown.lines, story.report), shown.lines, save)),
    view && button("Delete view", () => call("DELETE", pathOf(view.name)).then(() => open(""))),
    story.drawn && button("Text or picture", toggleText),
    check("Green bars", "bars", { checked: shown.desk.classList.contains("bars"), change: toggleBars }),
  );
}

/** @param {Visit} visit */
export async function viewer(visit) {
  const [story, saved] = await Promise.all([get(`documents/${visit.id}`), get("views")]);
  const views = /** @type {View[]} */ (saved.items).filter(({ report }) => report === story.report);
  const shown = new Viewer(story, views.find(({ name }) => name === visit.query.view), visit);
  const [title, beside] = [`${story.report} ${story.id}`, annotations(story, () => shown.number, (number) => shown.show(number))];
  if (!story.pages) return page(title, null, h("div", "split", card("", h("p", "faint", "This document has no pages.")), beside));
  await shown.show(Number(visit.query.page) || 1);
  addEventListener("keydown", (event) => shown.press(event), { signal: visit.signal });
  const turning = form(
    "row middle",
    ({ page: number }) => shown.show(Number(number)),
    button("‹", () => shown.turn(-1), { "aria-label": "Previous page", title: "Page Up" }),
    shown.numberInput,
    h("span", "faint", `of ${story.pages.toLocaleString("en")}`),
    button("›", () => shown.turn(1), { "aria-label": "Next page", title: "Page Down" }),
  );
  const finding = form("row", ({ text }) => shown.find(text), input("Find", "text", { required: true, size: 14 }), h("button", {}, "Find next"));
  const actions = Object.entries(sendingActions()).map(([label, act]) => button(label, () => act([story.id])));
  return page(title, actions, h("div", "split", card("", h("div", "row", turning, finding, viewControls(shown, views)), shown.desk), beside));
}

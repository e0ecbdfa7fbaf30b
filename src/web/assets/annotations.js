// What stands beside a document's page: its fields, review status, notes and related documents.

/** @import { Row } from "./api.js" */
import { call, get, me } from "./api.js";
import { button, card, facts, fill, form, h, link, list, once, plain, select, tell, when } from "./dom.js";

const STATUSES = ["unreviewed", "flagged", "approved", "rejected"];

/**
 * @param {Row} story
 * @param {() => number} shownPage
 * @param {(page: number) => unknown} turnTo
 */
export function annotations(story, shownPage, turnTo) {
  const [path, notes] = [`documents/${story.id}`, h("div")];
  const drawNotes = (/** @type {Row[]} */ all) => {
    const byline = (/** @type {Row} */ note) => h("div", "faint", button(`Page ${note.page}`, () => turnTo(note.page), { class: "quiet" }), ` ${note.who}, `, when(note.at));
    fill(notes, list(all.map((note) => [byline(note), note.text])));
  };
  drawNotes(story.notes);
  /** @type {(values: Row, own: HTMLFormElement) => Promise<void>} */
  const addNote = async ({ text }, own) => {
    await call("POST", `${path}/notes`, { page: shownPage(), text });
    own.reset();
    drawNotes((await get(path)).notes);
  };
  /** @type {HTMLElement} */
  const review = select("Review status", "status", STATUSES, {
    value: story.review,
    change: once(() => call("PUT", `${path}/review`, { status: review.querySelector("select")?.value }).then(() => tell("The review status is saved."))),
  });
  const fields = Object.fromEntries(Object.entries(story.fields).map(([name, value]) => [name, plain(value)]));
  const about = { Arrived: when(story.arrived), "Kept until": story.keep_until?.slice(0, 10), "Legal holds": plain(story.holds) };
  const traces = me.operator && { Job: link(`jobs/${story.job}`, story.job), Sent: link(`trace/${story.id}`, "Who got it") };
  const related = list(story.related.map((/** @type {Row} */ other) => [link(`documents/${other.id}`, `${other.report} ${other.id}`), ` by ${other.by}`]));
  const corrected = list(story.corrections.map((/** @type {Row} */ one) => `${one.field}: ${plain(one.before)} → ${plain(one.after)} (${one.who})`));
  const writing = h("label", {}, "Note on this page", h("textarea", { name: "text", rows: 2, required: true }));
  return h(
    "div",
    "stack",
    card("Document", facts({ ...fields, ...about, ...traces }), story.remarks.map((/** @type {string} */ text) => h("p", "caution", text)), review),
    card("Notes", notes, form("stack", addNote, writing, h("button", {}, "Add note"))),
    related && card("Related", related),
    corrected && card("Corrections", corrected),
  );
}

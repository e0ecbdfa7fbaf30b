// What stands beside a document's page: its fields, review status, notes and related documents.

/** @import { DocumentDetails, Note, ReviewStatus } from "./api-types.js" */
/** @import { Content, FormValues } from "./dom.js" */
import { call, me } from "./api.js";
import {
  card,
  caution,
  facts,
  fill,
  form,
  h,
  link,
  list,
  listener,
  plain,
  quietButton,
  select,
  tell,
  valueOf,
  when,
} from "./dom.js";
import { pagedTable } from "./table.js";

/** @type {ReviewStatus[]} */
const STATUSES = ["unreviewed", "flagged", "approved", "rejected"];
export const RELATED_AT_A_TIME = 20;

/** @param {DocumentDetails} details */
function factsCard(details) {
  /** @type {Record<string, Content>} */
  const all = {};
  for (const [name, value] of Object.entries(details.fields)) all[name] = plain(value);
  all["Arrived"] = when(details.arrived);
  all["Kept until"] = details.keep_until?.slice(0, 10);
  all["Legal holds"] = plain(details.holds);
  if (me.operator) {
    all["Job"] = link(`jobs/${details.job}`, details.job);
    all["Sent"] = link(`trace/${details.id}`, "Who got it");
  }
  const saveReview = listener(async (event) => {
    const status = /** @type {ReviewStatus} */ (valueOf(event));
    await call("PUT /documents/{id}/review", { key: details.id, body: { status } });
    tell("The review status is saved.");
  });
  const remarks = details.remarks.map((text) => caution(text));
  const review = select("Review status", "status", STATUSES, { value: details.review, change: saveReview });
  return card("Document", facts(all), remarks, review);
}

/** @type {(details: DocumentDetails, shownPage: () => number, turnTo: (page: number) => unknown) => HTMLElement} */
function notesCard({ id, notes }, shownPage, turnTo) {
  /** @param {Note} note */
  function entryOf(note) {
    const turn = quietButton(`Page ${note.page}`, () => turnTo(note.page));
    return [h("div", "faint", turn, ` ${note.who}, `, when(note.at)), note.text];
  }
  const entries = h("div", {}, list(notes.map(entryOf)));

  /** @type {(values: FormValues, element: HTMLFormElement) => Promise<void>} */
  async function addNote({ text }, element) {
    await call("POST /documents/{id}/notes", { key: id, body: { page: shownPage(), text } });
    element.reset();
    const updated = await call("GET /documents/{id}", { key: id, query: { limit: 1 } });
    fill(entries, list(updated.notes.map(entryOf)));
  }
  const editor = h("label", {}, "Note on this page", h("textarea", { name: "text", rows: 2, required: true }));
  return card("Notes", entries, form("stack", addNote, editor, h("button", {}, "Add note")));
}

/** @param {DocumentDetails} details */
function relatedCard(details) {
  if (details.related.length === 0) return null;
  const related = pagedTable({
    label: "Related",
    first: { items: details.related, next: details.related_next },
    readMore: async (after) => {
      const more = await call("GET /documents/{id}", { key: details.id, query: { after, limit: RELATED_AT_A_TIME } });
      return { items: more.related, next: more.related_next };
    },
    columns: [
      ["Document", (other) => link(`documents/${other.id}`, `${other.report} ${other.id}`)],
      ["By", (other) => other.by],
    ],
  });
  return card("Related", related);
}

/** @param {DocumentDetails} details */
function correctionsCard({ corrections }) {
  if (corrections.length === 0) return null;
  const lines = corrections.map((one) => `${one.field}: ${plain(one.before)} → ${plain(one.after)} (${one.who})`);
  return card("Corrections", list(lines));
}

/**
 * @param {DocumentDetails} details
 * @param {() => number} shownPage
 * @param {(page: number) => unknown} turnTo
 */
export function annotations(details, shownPage, turnTo) {
  const notes = notesCard(details, shownPage, turnTo);
  return h("div", "stack", factsCard(details), notes, relatedCard(details), correctionsCard(details));
}

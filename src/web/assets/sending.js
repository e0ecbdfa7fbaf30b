// Downloading, reprinting and mailing documents.

/** @import { FormValues } from "./dom.js" */
/** @import { Action } from "./table.js" */
import { call, download, me } from "./api.js";
import { ask, counted, h, input, remark, select, tell } from "./dom.js";

/** @typedef {"pdf" | "text" | "csv" | "xlsx"} FileKind */

const MAILTO = "mailto:";
/** @type {[FileKind, string][]} */
const FILE_KINDS = [
  ["pdf", "PDF"],
  ["text", "Text"],
  ["csv", "CSV"],
  ["xlsx", "Excel (XLSX)"],
];

const pagesInput = () => input("Pages", "pages", { placeholder: "All, or such as 1,4-6" });

/** @param {number[]} ids */
function askDownload(ids) {
  /** @param {FormValues} values */
  function run({ as, pages }) {
    const kind = /** @type {FileKind} */ (as);
    if (ids.length === 1) return download(`GET /documents/{id}/${kind}`, { key: ids[0], query: { pages } });
    return download("GET /documents/download", { query: { documents: ids.join(), as: kind } });
  }
  const title = `Download ${counted(ids.length, "document")}`;
  ask(title, "Download", run, select("As", "as", FILE_KINDS), ids.length === 1 && pagesInput());
}

/** @type {(documents: number[], to: string, values: FormValues) => Promise<void>} */
async function send(documents, to, { pages, copies }) {
  await call("POST /documents/send", { body: { documents, to, pages: pages || null, copies: Number(copies) || null } });
  tell(`On its way to ${to.replace(MAILTO, "")}.`);
}

/** @type {(ids: number[], places: string[]) => void} */
function askReprint(ids, places) {
  const controls = [
    select("To", "to", places),
    pagesInput(),
    input("Copies", "copies", { type: "number", min: 1, max: 255 }),
  ];
  ask(`Reprint ${counted(ids.length, "document")}`, "Reprint", (values) => send(ids, values.to, values), controls);
}

/** @type {(ids: number[], allowed: string[]) => void} */
function askMail(ids, allowed) {
  const hint = me.admin ? null : remark(`Allowed: ${allowed.join(", ")}`);
  const mailbox = h("div", "stack", input("Email address", "to", { type: "email", required: true }), hint);
  const title = `Mail ${counted(ids.length, "document")}`;
  ask(title, "Mail", (values) => send(ids, MAILTO + values.to, values), mailbox, pagesInput());
}

/** What this user can do with some documents. */
export function sendingActions() {
  const places = me.send_to.filter((place) => !place.includes("*"));
  const mailboxes = me.send_to.filter((place) => place.startsWith(MAILTO)).map((place) => place.slice(MAILTO.length));
  /** @type {Action[]} */
  const actions = [{ label: "Download", run: askDownload }];
  if (places.length > 0) actions.push({ label: "Reprint", run: (ids) => askReprint(ids, places) });
  if (mailboxes.length > 0) actions.push({ label: "Mail", run: (ids) => askMail(ids, mailboxes) });
  return actions;
}

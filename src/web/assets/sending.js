// Downloading, reprinting and mailing documents.

import { address, call, download, me } from "./api.js";
import { ask, counted, h, input, select, tell } from "./dom.js";

const KINDS = [["pdf", "PDF"], ["text", "Text"], ["csv", "CSV"], ["xlsx", "Excel (XLSX)"]];

const pagesInput = () => input("Pages", "pages", { placeholder: "All, or such as 1,4-6" });

/** @param {number[]} ids */
function askDownload(ids) {
  /** @param {Record<string, string>} values */
  const run = ({ as, pages }) =>
    download(ids.length > 1 ? address("documents/download", { documents: ids.join(), as }) : address(`documents/${ids[0]}/${as}`, { pages }));
  ask(`Download ${counted(ids.length, "document")}`, "Download", run, select("As", "as", KINDS), ids.length === 1 && pagesInput());
}

/** @type {(documents: number[], verb: string, place: HTMLElement, scheme: string) => void} */
function askSending(documents, verb, place, scheme) {
  /** @param {Record<string, string>} values */
  const run = async ({ to, pages, copies }) => {
    await call("POST", "documents/send", { documents, to: scheme + to, pages: pages || null, copies: Number(copies) || null });
    tell(`On its way to ${to}.`);
  };
  const copies = !scheme && input("Copies", "copies", { type: "number", min: 1, max: 255 });
  ask(`${verb} ${counted(documents.length, "document")}`, verb, run, place, pagesInput(), copies);
}

/** What this user can do with some documents. */
export function sendingActions() {
  const [all, mail] = [/** @type {string[]} */ (me.send_to), "mailto:"];
  const named = all.filter((place) => !place.includes("*"));
  const domains = all.filter((place) => place.startsWith(mail)).map((place) => place.slice(mail.length));
  const mailbox = () => h("div", "stack", input("Email address", "to", { type: "email", required: true }), !me.admin && h("p", "faint", `Allowed: ${domains.join(", ")}`));
  /** @type {Record<string, (ids: number[] | null) => void>} */
  const actions = { Download: (ids) => askDownload(ids ?? []) };
  if (named.length) actions.Reprint = (ids) => askSending(ids ?? [], "Reprint", select("To", "to", named), "");
  if (domains.length) actions.Mail = (ids) => askSending(ids ?? [], "Mail", mailbox(), mail);
  return actions;
}

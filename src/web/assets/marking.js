// Marking a stretch of a line on a sample's page, by dragging or by keyboard.

import { h } from "./dom.js";
import { cellsOf, sheet } from "./sheet.js";

/** @typedef {{ line: number, column: number, width: number }} Stretch Counted from 1. */

/** @type {(stretch: Stretch, kind: string) => HTMLElement} */
export const box = ({ line, column, width }, kind) =>
  h("div", { class: `box ${kind}`, style: { top: `${1.4 * (line - 1)}em`, left: `${column}ch`, width: `${width}ch` } });

/**
 * Where a trigger's text stands on a page, if it is one that has `text`.
 * @type {(lines: string[], trigger: import("./api.js").Row) => Stretch | undefined}
 */
export function placeOf(lines, { text, line, column }) {
  /** @type {(number: number, allowed?: number | number[]) => boolean} */
  const fits = (number, allowed) => allowed === undefined || (number >= [allowed].flat()[0] && number <= Number([allowed].flat().at(-1)));
  const found = lines.map((own, index) => ({ line: own.includes(text) ? index + 1 : 0, column: cellsOf(own.split(text)[0]).length + 1, width: cellsOf(text ?? "").length }));
  return text ? found.find((place) => place.line && fits(place.line, line) && fits(place.column, column)) : undefined;
}

/**
 * @param {string[]} lines
 * @param {HTMLElement[]} boxes
 * @param {(stretch: Stretch) => void} marked
 */
export function markable(lines, boxes, marked) {
  const [page, ruler] = [sheet(lines), box({ line: 1, column: 0, width: 100 }, "")];
  const spoken = h("span", { class: "unseen", role: "status" });
  let [line, anchor, end, chosen] = [1, 1, 1, h("span")];
  const stretch = () => ({ line, column: Math.min(anchor, end), width: Math.abs(end - anchor) + 1 });
  const draw = () => {
    chosen.remove();
    page.append((chosen = box(stretch(), "chosen")));
    spoken.textContent = `Line ${line}, column ${end}: ${cellsOf(lines[line - 1] ?? "").slice(Math.min(anchor, end) - 1, Math.max(anchor, end)).join("")}`;
  };
  /** @param {PointerEvent} event */
  const under = (event) => {
    const { left, top, width, height } = ruler.getBoundingClientRect();
    return [Math.floor((event.clientY - top) / height) + 1, Math.floor((100 * (event.clientX - left)) / width)].map((number) => Math.max(1, number));
  };
  page.addEventListener("pointerdown", (event) => {
    [line, anchor] = under(event);
    end = anchor;
    page.setPointerCapture(event.pointerId);
    draw();
  });
  page.addEventListener("pointermove", (event) => {
    if (!page.hasPointerCapture(event.pointerId)) return;
    end = under(event)[1];
    draw();
  });
  page.addEventListener("pointerup", () => {
    // A click without a drag takes the word.
    const isInk = (/** @type {number} */ column) => (cellsOf(lines[line - 1] ?? "")[column - 1] ?? " ") !== " ";
    if (anchor === end && isInk(anchor)) {
      while (isInk(anchor - 1)) anchor--;
      while (isInk(end + 1)) end++;
    }
    draw();
    marked(stretch());
  });
  page.addEventListener("keydown", (event) => {
    const [down, right] = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1], Enter: [0, 0] }[event.key] ?? [];
    if (down === undefined || right === undefined) return;
    event.preventDefault();
    if (event.key === "Enter") return marked(stretch());
    [line, end] = [Math.max(1, Math.min(lines.length, line + down)), Math.max(1, end + right)];
    if (!event.shiftKey) anchor = end;
    draw();
    chosen.scrollIntoView({ block: "nearest", inline: "nearest" });
  });
  ruler.style.visibility = "hidden";
  page.classList.add("marking");
  Object.assign(page, { tabIndex: 0, role: "application", ariaLabel: "The sample. Arrow keys move, Shift extends, Enter marks." });
  page.append(...boxes, ruler, spoken);
  return page;
}

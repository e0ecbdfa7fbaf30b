// Marking a stretch of a line on a sample's page, by dragging or by keyboard.

import { h } from "./dom.js";
import { cellsOf, cut, LINE_HEIGHT, sheet } from "./sheet.js";

/** @typedef {{ line: number, column: number, width: number }} Stretch Counted from 1. */
/** @typedef {number | number[]} Span One number, or a first and a last. */
/** @typedef {{ text?: string, line?: Span, column?: Span }} Trigger The keys of a trigger that say where it stands. */

/** In characters. An unseen box of this width tells how large a character is on the screen. */
const RULER_WIDTH = 100;

/** @type {Record<string, { down: number, right: number }>} */
const ARROWS = {
  ArrowUp: { down: -1, right: 0 },
  ArrowDown: { down: 1, right: 0 },
  ArrowLeft: { down: 0, right: -1 },
  ArrowRight: { down: 0, right: 1 },
};

/** @type {(stretch: Stretch, kind?: "trigger" | "chosen") => HTMLElement} */
export function box({ line, column, width }, kind) {
  const style = { top: `${LINE_HEIGHT * (line - 1)}em`, left: `${column}ch`, width: `${width}ch` };
  return h("div", { class: `box ${kind ?? ""}`, style });
}

/** @type {(number: number, span: Span | undefined) => boolean} */
function isWithin(number, span) {
  if (span === undefined) return true;
  if (!Array.isArray(span)) return number === span;
  return number >= span[0] && number <= span[span.length - 1];
}

/**
 * Where a trigger's text stands on a page, if it is one that has `text`.
 * @type {(lines: string[], trigger: Trigger) => Stretch | null}
 */
export function placeOf(lines, trigger) {
  if (!trigger.text) return null;
  for (const [index, text] of lines.entries()) {
    const start = text.indexOf(trigger.text);
    if (start < 0) continue;
    const line = index + 1;
    const column = cellsOf(text.slice(0, start)).length + 1;
    if (isWithin(line, trigger.line) && isWithin(column, trigger.column)) {
      return { line, column, width: cellsOf(trigger.text).length };
    }
  }
  return null;
}

/**
 * @param {string[]} lines
 * @param {HTMLElement[]} boxes What is marked already.
 * @param {(stretch: Stretch) => void} onMarked
 */
export function markable(lines, boxes, onMarked) {
  const page = sheet(lines);
  const ruler = box({ line: 1, column: 0, width: RULER_WIDTH });
  const spoken = h("span", { class: "unseen", role: "status" });
  /** @type {HTMLElement | undefined} */
  let chosen;
  let line = 1;
  /** The column at which the marking began. */
  let anchor = 1;
  /** The column that the pointer or the keyboard has reached. */
  let end = 1;

  const stretch = () => ({ line, column: Math.min(anchor, end), width: Math.abs(end - anchor) + 1 });

  function draw() {
    const { column, width } = stretch();
    chosen?.remove();
    chosen = box(stretch(), "chosen");
    page.append(chosen);
    spoken.textContent = `Line ${line}, column ${end}: ${cut(lines[line - 1] ?? "", column, width)}`;
  }

  /** @param {PointerEvent} event */
  function placeUnder(event) {
    const { left, top, width, height } = ruler.getBoundingClientRect();
    return {
      line: Math.max(1, Math.floor((event.clientY - top) / height) + 1),
      column: Math.max(1, Math.floor((RULER_WIDTH * (event.clientX - left)) / width)),
    };
  }

  function extendToWord() {
    const cells = cellsOf(lines[line - 1] ?? "");
    /** @param {number} column */
    const isInked = (column) => (cells[column - 1] ?? " ") !== " ";
    if (!isInked(anchor)) return;
    while (isInked(anchor - 1)) anchor--;
    while (isInked(end + 1)) end++;
  }

  page.addEventListener("pointerdown", (event) => {
    const place = placeUnder(event);
    line = place.line;
    anchor = place.column;
    end = place.column;
    page.setPointerCapture(event.pointerId);
    draw();
  });
  page.addEventListener("pointermove", (event) => {
    if (!page.hasPointerCapture(event.pointerId)) return;
    end = placeUnder(event).column;
    draw();
  });
  page.addEventListener("pointerup", () => {
    const wasDragged = anchor !== end;
    if (!wasDragged) extendToWord();
    draw();
    onMarked(stretch());
  });
  page.addEventListener("keydown", (event) => {
    if (event.key === "Enter") {
      event.preventDefault();
      onMarked(stretch());
      return;
    }
    const arrow = ARROWS[event.key];
    if (!arrow) return;
    event.preventDefault();
    line = Math.max(1, Math.min(lines.length, line + arrow.down));
    end = Math.max(1, end + arrow.right);
    if (!event.shiftKey) anchor = end;
    draw();
    chosen?.scrollIntoView({ block: "nearest", inline: "nearest" });
  });

  ruler.style.visibility = "hidden";
  page.classList.add("marking");
  page.tabIndex = 0;
  page.role = "application";
  page.ariaLabel = "The sample. Arrow keys move, Shift extends, Enter marks.";
  page.append(...boxes, ruler, spoken);
  return page;
}

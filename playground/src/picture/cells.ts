// Rows of cells: stacks, deques, buffers, bits and bytes.

import { count, make } from "../dom.ts";
import type { Cell, Row } from "../engine/types.ts";

const heapLine = 8;

export const hex = (value: number, digits: number) => value.toString(16).padStart(digits, "0");
export const glyph = (value: number) => (value > 32 && value < 127 ? String.fromCharCode(value) : "");

export function chunks<T>(items: T[], size: number): T[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, index) =>
    items.slice(index * size, (index + 1) * size),
  );
}

export function part(
  name: string,
  title: string,
  caption: string,
  ...content: (Node | false)[]
): HTMLElement {
  const section = make("section", "part", make("h3", "", title, " ", make("small", "", caption)), ...content);
  section.dataset.part = name;
  return section;
}

const text = ({ value, isChanged }: Cell, shown = value) => make(isChanged ? "mark" : "span", "value", shown);
const gap = (length: number) => make("span", "gap", `… ${count(length)} more …`);
const empty = () => make("span", "gap", "empty");
const ghosts = (values: string[]) => values.map((value) => make("del", "cell", value));

/** What is written under a cell's value. */
export type Caption = (cell: Cell) => string;

const asGlyph: Caption = (cell) => glyph(Number(cell.value));

function box(cell: Cell, label: string): HTMLElement {
  return make("span", "cell", text(cell), label !== "" && make("small", "", label));
}

function boxes(row: Row, caption: Caption): HTMLElement[] {
  return row.cells.flatMap((cell, place) => {
    const missing = cell.index - (row.cells[place - 1]?.index ?? -1) - 1;
    return [...(missing > 0 ? [gap(missing)] : []), box(cell, caption(cell))];
  });
}

/** What the last step has taken stays in sight, struck out. */
export function lane(row: Row, title: string, ends: string, caption = asGlyph): HTMLElement {
  const all = [...ghosts(row.taken[0]), ...boxes(row, caption), ...ghosts(row.taken[1])];
  return part(
    row.name,
    title,
    `length ${count(row.length)}, ${ends}`,
    make("div", "cells", ...(all.length > 0 ? all : [empty()])),
  );
}

export const stack = (row: Row) => lane(row, "Stack", "top last");

export function registers(row: Row, caption: Caption): HTMLElement {
  return part(
    row.name,
    "Registers",
    "",
    make("div", "cells", ...row.cells.map((cell) => box(cell, caption(cell)))),
  );
}

/** Top first, and in bytes, as the stack would be written. */
export function bits(row: Row, title: string): HTMLElement {
  const bytes = chunks(row.cells.toReversed(), 8).map((byte) => {
    const value = parseInt(byte.map((bit) => bit.value).join(""), 2);
    const label = byte.length === 8 && make("small", "", `${hex(value, 2)} ${glyph(value)}`);
    return make("span", "cell", make("span", "byte", ...byte.map((bit) => text(bit))), label);
  });
  const taken = row.taken[1].length > 0 ? ghosts([row.taken[1].toReversed().join("")]) : [];
  const hidden = row.length - row.cells.length;
  const content = make(
    "div",
    "cells",
    ...taken,
    ...bytes,
    hidden > 0 && gap(hidden),
    row.length === 0 && empty(),
  );
  return part(row.name, title, `${count(row.length)} bits, top first`, content);
}

export function heap(row: Row): HTMLElement {
  const lines = chunks(row.cells, heapLine).map((bytes) =>
    make(
      "div",
      "heap-line",
      make("small", "", String(bytes[0]?.index)),
      make("span", "bytes", ...bytes.map((byte) => text(byte, hex(Number(byte.value), 2)))),
      make("span", "glyphs", bytes.map((byte) => glyph(Number(byte.value)) || "·").join("")),
    ),
  );
  const shown = row.cells.length < row.length ? `, ${count(row.cells.length)} shown` : "";
  return part(
    row.name,
    "Heap",
    `${count(row.length)} bytes${shown}`,
    make("div", "scroller", ...lines, row.length === 0 && empty()),
  );
}

// A picture of each language's machine.

import { make } from "../dom.ts";
import type { Language } from "../draft.ts";
import { isFleeting, type Report } from "../engine/protocol.ts";
import type { CodeCell, Row, View } from "../engine/types.ts";
import { bits, glyph, heap, lane, part, registers, stack } from "./cells.ts";

/** How many characters are shown on each side of a place in a line. */
const context = 16;

type LineText = (number: number) => string;

function rowOf(view: View, name: string): Row {
  return view.rows.find((row) => row.name === name) ?? { name, length: 0, cells: [], taken: [[], []] };
}

function excerpt(line: string, at: number): (Node | string)[] {
  const before = (at > context ? "…" : "") + line.slice(Math.max(0, at - context), at);
  const rest = line.slice(at).split("   ")[0] ?? "";
  const after = rest.slice(0, context) + (rest.length > context ? "…" : "");
  return [before, make("span", "destination"), after];
}

function jump({ destinations: [target] }: View, lineText: LineText): HTMLElement {
  let content = make("p", "gap", "The next word is no jump.");
  if (target?.span) {
    const { line, from } = target.span;
    content = make(
      "p",
      "",
      `Lands on word ${target.position}, in line ${line}: `,
      make("code", "", ...excerpt(lineText(line), from)),
    );
  } else if (target) {
    content = make("p", "", "Lands outside the program, and so ends it.");
  }
  return part("jump", "Jump", "", content);
}

function resumePoints(view: View, lineText: LineText): HTMLElement {
  const lines = rowOf(view, "resume").cells.map(({ index, value, isChanged }, place) => {
    const span = view.destinations[place]?.span;
    // After a compiled run of a long program, some are not known.
    const isKnown = value !== "-1";
    return make(
      "div",
      "listed",
      make("small", "", String(span?.line ?? index)),
      make(isChanged ? "mark" : "span", "value", isKnown ? value : "?"),
      make("code", "", ...(span && isKnown ? excerpt(lineText(span.line), span.from) : [])),
    );
  });
  return part(
    "resume",
    "Resume points",
    "line, and commands from its start",
    make("div", "scroller", ...lines),
  );
}

function codeLine(
  { position, text, original, isAdded, isPresent, isChanged }: CodeCell,
  isTarget: boolean,
): HTMLElement {
  const history = isAdded ? "added" : original === null ? "" : `was ${original}`;
  const instruction = make(isChanged ? "mark" : "span", "value", text);
  return make(
    "div",
    isPresent ? "listed present-line" : "listed",
    make("small", "", String(position)),
    instruction,
    make("em", "", history),
    isTarget && make("span", "good", "← INT lands here"),
  );
}

/** SLIP's `INT` writes a cell, and goes there. */
function landing({ destinations: [target] }: View): HTMLElement | false {
  if (!target) return false;
  const place = target.span ? `in line ${target.span.line}` : "outside the program as it was written";
  return part("jump", "INT", "", make("p", "", `Lands on cell ${target.position}, ${place}.`));
}

/** Blarb's operators count from the top, and its line numbers are not the editor's. */
function indexedStack(row: Row, { calls }: View): HTMLElement {
  return lane(row, "Stack", "top last, with [index]", ({ index, value }) => {
    const call = calls.find(({ cell }) => cell === index);
    const origin = call?.span ? `↩ line ${call.span.line}` : "↩ library";
    return `[${row.length - 1 - index}] ${call ? origin : glyph(Number(value))}`.trim();
  });
}

function blarbRegisters(row: Row, { destinations: [line] }: View): HTMLElement {
  const source = line?.span ? `r0: line ${line.span.line}` : "r0: elsewhere";
  return registers(row, ({ index }) => (index === 0 ? source : `r${index}`));
}

function calls({ calls }: View, title: string, none: string): HTMLElement {
  const items = calls.map(({ name, span }) =>
    make("li", "", span ? `${name}, from line ${span.line}` : name),
  );
  return part(
    "calls",
    title,
    "innermost first",
    items.length > 0 ? make("ol", "", ...items) : make("p", "gap", none),
  );
}

function parts(language: Language, view: View, lineText: LineText): (HTMLElement | false)[] {
  const row = (name: string) => rowOf(view, name);
  switch (language) {
    case "usm":
      return [stack(row("stack")), jump(view, lineText)];
    case "karma":
      return [stack(row("stack")), lane(row("deque"), "Deque", "front first"), resumePoints(view, lineText)];
    case "slip": {
      const lines = view.code.map((cell) => codeLine(cell, cell.position === view.destinations[0]?.position));
      const code = part("code", "Code", "as it is now", make("div", "scroller", ...lines));
      return [
        stack(row("stack")),
        landing(view),
        code,
        lane(row("buffer"), "Buffer", "newest last; it becomes the output at the end"),
      ];
    }
    case "soulmate":
      return [
        bits(row("active"), "Active stack"),
        bits(row("other"), "Other stack"),
        row("unread").length > 0 && bits(row("unread"), "Rest of the input byte"),
        view.calls.length > 0 && calls(view, "Pastes", ""),
      ];
    case "blarb":
      return [
        indexedStack(row("stack"), view),
        blarbRegisters(row("registers"), view),
        calls(view, "Calls", "none"),
        heap(row("heap")),
      ];
  }
}

function remarks({ failure }: View): HTMLElement | false {
  if (!failure) return false;
  const advice = failure.remarks.map((remark) => make("p", "", remark));
  const place = failure.span ? `in line ${failure.span.line}` : "";
  return part("failure", "Failure", place, make("p", "bad", failure.message), ...advice);
}

function sections(language: Language, report: Report | null, lineText: LineText): (HTMLElement | false)[] {
  if (!report) return [make("p", "gap", "Step or Run shows the machine.")];
  if (isFleeting(report)) return [make("p", "gap", "The machine is shown when the run pauses.")];
  return [remarks(report.view), ...parts(language, report.view, lineText)];
}

export function draw(frame: HTMLElement, language: Language, report: Report | null, lineText: LineText) {
  frame.replaceChildren(...sections(language, report, lineText).filter((own) => own !== false));
  for (const scroller of frame.querySelectorAll<HTMLElement>(".scroller, .cells")) {
    if (scroller.scrollHeight > scroller.clientHeight || scroller.scrollWidth > scroller.clientWidth)
      scroller.tabIndex = 0;
  }
}

/** It can only be done while the picture is in sight. */
export function scrollToNews(frame: HTMLElement) {
  for (const scroller of frame.querySelectorAll<HTMLElement>(".scroller")) {
    const subject = scroller.querySelector<HTMLElement>(".present-line, mark");
    if (subject) scroller.scrollTop = subject.offsetTop - scroller.clientHeight / 2;
  }
  // The top of a stack is its last cell.
  for (const cells of frame.querySelectorAll(":is([data-part=stack], [data-part=buffer]) .cells")) {
    cells.scrollTop = cells.scrollHeight;
  }
}

// The output, as text or in hex. Only its end is on the page, however much there is.

import { byId, count, make, setText } from "../dom.ts";
import type { Report } from "../engine/protocol.ts";
import { chunks, glyph, hex } from "../picture/cells.ts";

const hexLine = 8;
const mostLines = 2000;
/** Longer lines are no picture, and scroll. */
const widestPicture = 100;

const frame = byId("output", HTMLPreElement);
const isHex = byId("hex", HTMLInputElement);
let shown: Report | null = null;

/** What has been typed at the prompt, with the step that waited and the bytes written before it. */
interface Echo {
  text: string;
  step: bigint;
  written: number;
}

let echoes: Echo[] = [];

const encode = (text: string) => new TextEncoder().encode(text);

/** Control characters become their pictures, and nothing may reorder a line. */
function asText(bytes: Uint8Array): string {
  return new TextDecoder("utf-8", { ignoreBOM: true })
    .decode(bytes)
    .replace(/[^\P{Cc}\t\n]|\p{Bidi_Control}/gu, (control) => {
      const code = control.charCodeAt(0);
      return String.fromCharCode(code < 32 ? 0x2400 + code : 0xfffd);
    });
}

function asHex(bytes: Uint8Array, start: number): string {
  const line = (row: number[], index: number) => {
    const digits = row.map((byte) => hex(byte, 2)).join(" ");
    return `${hex(start + index * hexLine, 8)}  ${digits.padEnd(3 * hexLine)} ${row.map((byte) => glyph(byte) || "·").join("")}\n`;
  };
  return chunks([...bytes], hexLine)
    .map(line)
    .join("");
}

function startOfLastLines(bytes: Uint8Array): number {
  let lines = 0;
  return bytes.findLastIndex((byte) => byte === 10 && ++lines > mostLines) + 1;
}

/** Typed lines stand where a terminal would have shown them. */
function withEchoes(bytes: Uint8Array, start: number, { view, phase }: Report): (Node | string)[] {
  const isRead = ({ step }: Echo) => step < view.step || (step === view.step && phase === "waiting");
  const pieces = [];
  let done = 0;
  for (const { text, written } of echoes.filter(isRead).slice(-mostLines)) {
    if (written < start || written > start + bytes.length) continue;
    pieces.push(asText(bytes.subarray(done, written - start)), make("kbd", "", asText(encode(text))));
    done = written - start;
  }
  return [...pieces, asText(bytes.subarray(done))];
}

/** What is already there is left alone, and so is a selection in it. */
function setPieces(pieces: (Node | string)[]) {
  const fresh = make("pre", "", ...pieces.filter((piece) => piece !== ""));
  const isSame =
    fresh.textContent === frame.textContent && fresh.childElementCount === frame.childElementCount;
  if (!isSame) frame.replaceChildren(...fresh.childNodes);
}

export function echo(text: string) {
  if (shown && text) echoes.push({ text, step: shown.view.step, written: shown.view.written });
}

export function showOutput(report: Report | null) {
  shown = report;
  if (!report) echoes = [];
  const { outputStart = 0, written = 0, errors = "" } = report?.view ?? {};
  const all = report?.output ?? new Uint8Array();
  const skipped = isHex.checked ? (hexLine - (outputStart % hexLine)) % hexLine : startOfLastLines(all);
  const [start, bytes] = [outputStart + skipped, all.subarray(skipped)];
  const isAtEnd = frame.scrollTop + frame.clientHeight >= frame.scrollHeight - 8;
  if (isHex.checked) setPieces([asHex(bytes, start)]);
  else setPieces(report ? withEchoes(bytes, start, report) : []);
  const columns = frame.textContent.split("\n").reduce((most, line) => Math.max(most, line.length), 1);
  frame.style.setProperty("--columns", String(columns > widestPicture ? 1 : columns));
  if (isAtEnd) frame.scrollTop = frame.scrollHeight;
  const part = `bytes ${count(start)} to ${count(start + bytes.length)} of ${count(written)}`;
  setText(byId("omitted", HTMLElement), bytes.length < written ? part : "");
  setText(byId("errors", HTMLPreElement), asText(encode(errors)));
}

isHex.addEventListener("change", () => showOutput(shown));

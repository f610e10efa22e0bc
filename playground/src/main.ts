// Joins the parts of the page.

import { byId, make, setText } from "./dom.ts";
import { Refusal } from "./draft.ts";
import { Editor } from "./editor/editor.ts";
import type { Move } from "./engine/protocol.ts";
import { Run, type State } from "./engine/run.ts";
import { Form } from "./form.ts";
import { bind } from "./keys.ts";
import { openLibrary } from "./library.ts";
import { decodeLink, encodeLink } from "./link.ts";
import { showOutput } from "./output.ts";
import { draw } from "./picture/picture.ts";
import { Reader } from "./reader/reader.ts";
import type { Finding } from "./reader/types.ts";
import { headline, showStatus } from "./status.ts";
import { Desk } from "./work/desk.ts";
import { ProgramList } from "./work/list.ts";
import type { Program } from "./work/shelf.ts";

const profile = byId("profile", HTMLInputElement);
const notify = (text: string) => setText(byId("notice", HTMLElement), text);

const editor = new Editor(byId("editor", HTMLElement), {
  edited,
  breakpointsChanged: () => run.stopAt(stops()),
});

const form = new Form(editor, {
  edited,
  languageChosen: (language) => desk.openLanguage(language),
  exampleChosen: (file) => desk.openExample(file),
});

const desk: Desk = new Desk({
  opened: show,
  saved() {
    form.showName(desk.program);
    const refusal =
      "This browser refuses to store your work, so it lasts only as long as this tab. Download it under Programs, or delete others there. A link from Share keeps its input too.";
    setText(byId("unsaved", HTMLElement), desk.shelf.hasUnsaved ? refusal : "");
  },
  notify,
});
new ProgramList(desk);

const reader = new Reader((reason) => notify(`The program cannot be checked: ${reason}.`));
const stops = () => ({
  breakpoints: editor.breakpoints.map((line) => ({ line, condition: "" })),
  watches: [],
});

let checking: ReturnType<typeof setTimeout> | undefined;
function check() {
  reader.read(form.draft);
  clearTimeout(checking);
  checking = setTimeout(() => {
    void reader.ask({ kind: "findings" }).then((findings) => findings && showFindings(findings));
  }, 250);
}

const run: Run = new Run({
  setup: () => ({ draft: form.draft, stops: stops(), isProfiled: profile.checked }),
  show: showRun,
  showErrand: () => undefined,
  showCompiler: () => undefined,
  placeStops(placed) {
    const lines = placed.flatMap(({ line }) => line ?? []);
    if (lines.length < editor.breakpoints.length)
      notify("No instruction runs from that line on, so it has no breakpoint.");
    editor.breakpoints = lines;
  },
});

function show(program: Program) {
  run.discard();
  form.show(program);
  showFindings([]);
  check();
}

function edited() {
  // The editor takes no further change while it reports one.
  queueMicrotask(() => run.discard());
  check();
  desk.edit(form.draft);
}

function showFindings(findings: Finding[]) {
  editor.showFindings(findings);
  const item = (finding: Finding) => {
    const button = make(
      "button",
      finding.isError ? "bad" : "asking",
      make("b", "", finding.isError ? "Error " : "Warning "),
      [headline(finding), ...finding.remarks].join("\n"),
    );
    button.addEventListener("click", () => {
      if (finding.span) editor.select(finding.span);
    });
    return make("li", "", button);
  };
  byId("findings", HTMLElement).replaceChildren(...findings.map(item));
}

function showRun(state: State) {
  const report = state.kind === "report" ? state : null;
  const view = report?.view ?? null;
  showStatus(state);
  showOutput(report);
  editor.showRun(view);
  draw(byId("picture", HTMLElement), form.language, view, (line) => editor.line(line));
  const place = view?.span ?? view?.failure?.span;
  if (place && report?.phase !== "moving") editor.reveal(place);
  if (report?.isProfiled && !report.view.heat) notify("This program is too large to profile.");
}

function explain(error: unknown) {
  if (!(error instanceof Refusal)) throw error;
  notify(error.message);
}

async function openLink() {
  if (location.hash.length <= 1) return;
  desk.openLinked(await decodeLink(location.hash));
}

async function share() {
  const field = byId("link", HTMLInputElement);
  field.value = new URL(await encodeLink(form.draft), location.href).href;
  byId("sharing", HTMLDialogElement).showModal();
  field.select();
  try {
    await navigator.clipboard.writeText(field.value);
    setText(byId("copied", HTMLElement), "It has been copied.");
  } catch {
    setText(byId("copied", HTMLElement), "Copy it from here.");
  }
}

const moves: [Move, key: string, description: string][] = [
  ["continue", "Ctrl+Enter", "Run, or continue to a breakpoint"],
  ["reverse", "Ctrl+Shift+Enter", "Run backward to a breakpoint"],
  ["step", "F8", "Run one instruction"],
  ["back", "Shift+F8", "Undo one instruction"],
  ["over", "F10", "Step over a call"],
];
bind([
  ...moves.map(([move, key, description]) => ({
    button: move,
    key,
    description,
    perform: () => run.move(move),
  })),
  { button: "stop", key: "Escape", description: "Pause the run", perform: () => run.stop() },
  {
    button: "restart",
    key: "F2",
    description: "Start again, at the first instruction",
    perform: () => run.start(),
  },
  {
    key: "F9",
    description: "Set or clear a breakpoint at the cursor",
    perform: () => editor.toggleBreakpoint(),
  },
]);

for (const approach of ["pointerenter", "focusin"]) {
  byId("controls", HTMLElement).addEventListener(approach, () => run.prepare());
}

const slider = byId("history", HTMLInputElement);
slider.addEventListener("input", () => run.move(`goto ${BigInt(slider.valueAsNumber)}`));
profile.addEventListener("change", () => run.tell({ kind: "profile", isOn: profile.checked }));

const line = byId("line", HTMLInputElement);
function feed(ending: string) {
  run.tell({ kind: "feed", text: line.value + ending, isLast: ending === "" });
  line.value = "";
}
byId("prompt", HTMLFormElement).addEventListener("submit", (event) => {
  event.preventDefault();
  feed("\n");
});
byId("end-input", HTMLElement).addEventListener("click", () => feed(""));

byId("share", HTMLElement).addEventListener("click", () => void share().catch(explain));
byId("show-library", HTMLElement).addEventListener("click", () => void openLibrary(reader, form.language));
byId("show-keys", HTMLElement).addEventListener("click", () => byId("keys", HTMLDialogElement).showModal());
for (const button of document.querySelectorAll("[data-closes]")) {
  button.addEventListener("click", () => button.closest("dialog")?.close());
}

addEventListener("beforeunload", (event) => {
  if (desk.shelf.hasUnsaved) event.preventDefault();
});

show(desk.program);
addEventListener("hashchange", () => void openLink().catch(explain));
openLink().catch(explain);

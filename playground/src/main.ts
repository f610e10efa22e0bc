// Joins the parts of the page.

import { runActions } from "./controls/actions.ts";
import { showButtons } from "./controls/buttons.ts";
import { bind } from "./controls/keys.ts";
import { Slider } from "./controls/slider.ts";
import { showStatus } from "./controls/status.ts";
import { byId, setText } from "./dom.ts";
import { Refusal } from "./draft.ts";
import { Editor } from "./editor/editor.ts";
import { isFleeting } from "./engine/protocol.ts";
import { Run, type State } from "./engine/run.ts";
import { example } from "./examples.ts";
import { Form } from "./form.ts";
import { enableDividers } from "./layout/dividers.ts";
import { follow } from "./layout/follow.ts";
import { Tabs } from "./layout/tabs.ts";
import { decodeLink } from "./link.ts";
import { CompilerPanel } from "./panels/compiler.ts";
import { showFindings, withdrawFixes } from "./panels/findings.ts";
import { openLibrary } from "./panels/library.ts";
import { echo, showOutput } from "./panels/output.ts";
import { Prompt } from "./panels/prompt.ts";
import { showReference } from "./panels/reference.ts";
import { share } from "./panels/sharing.ts";
import { draw, scrollToNews } from "./picture/picture.ts";
import { Checker } from "./reader/checker.ts";
import { Reader } from "./reader/reader.ts";
import { StopList } from "./stops/list.ts";
import { Desk } from "./work/desk.ts";
import { ProgramList } from "./work/list.ts";
import type { Program } from "./work/shelf.ts";

const profile = byId("profile", HTMLInputElement);
const picture = byId("picture", HTMLElement);
const notify = (text: string) => setText(byId("notice", HTMLElement), text);

const reader = new Reader((reason) => notify(`The program cannot be checked: ${reason}.`));
const checker = new Checker(reader, (findings) => showFindings(editor, findings));

const editor = new Editor(byId("editor", HTMLElement), reader, {
  edited,
  breakpointsChanged: stopsChanged,
  cursorMoved: fillTab,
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

const stopList = new StopList(editor, { changed: stopsChanged, notify });
const tabs = new Tabs(fillTab);
const compiler = new CompilerPanel((line) => run.tell({ kind: "compiler", line }));
const slider = new Slider((step) => run.move(`goto ${step}`));
const prompt = new Prompt((text, isLast) => {
  echo(text);
  run.tell({ kind: "feed", text, isLast });
});

const run: Run = new Run({
  setup: () => ({ draft: form.draft, stops: stopList.stops, isProfiled: profile.checked }),
  show: showRun,
  showErrand(state, errand) {
    showStatus(state, errand);
    showButtons(state, errand);
    prompt.show(state.kind === "report" && state.phase === "waiting" && errand !== "stop");
    if (errand === "none") follow(state);
  },
  placeStops(placed) {
    stopList.place(placed);
    desk.keepStops(stopList.stops);
  },
  showCompiler: (report) => compiler.show(report),
});

function show(program: Program) {
  run.discard();
  form.show(program);
  stopList.stops = desk.stops;
  showFindings(editor, []);
  checker.check(program.draft);
  const loop = program.example && example(program.draft.language, program.example).loop;
  if (loop) editor.putCursor(loop);
  tabs.show(loop ? "compiler" : tabs.open === "compiler" ? "machine" : tabs.open);
}

function edited() {
  // The editor takes no further change while it reports one.
  queueMicrotask(() => run.discard());
  withdrawFixes();
  checker.check(form.draft);
  desk.edit(form.draft);
  stopList.draw();
  desk.keepStops(stopList.stops);
}

function stopsChanged() {
  stopList.draw();
  desk.keepStops(stopList.stops);
  run.stopAt(stopList.stops);
}

function fillTab() {
  if (tabs.open === "machine") scrollToNews(picture);
  if (tabs.open === "compiler") compiler.lookAt(editor.cursorLine);
  if (tabs.open === "reference") void showReference(reader, form.language);
}

function showRun(state: State) {
  const report = state.kind === "report" ? state : null;
  const view = report?.view ?? null;
  slider.show(report);
  showOutput(report);
  // Blarb's line register is worth a flag only once it points away from the present line.
  const isPlain = form.language === "blarb" && view?.destinations[0]?.span?.line === view?.span?.line;
  editor.showRun(report && (isPlain || isFleeting(report)) ? { ...report.view, destinations: [] } : view);
  stopList.showValues(view?.watched);
  draw(picture, form.language, report, (line) => editor.line(line));
  compiler.showRun(state);
  fillTab();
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
  // A program is shared so that it will be run.
  run.prepare();
}

bind([
  ...runActions(run),
  {
    key: "F9",
    description: "Set or clear a breakpoint at the cursor",
    perform: () => editor.toggleBreakpoint(),
  },
]);
enableDividers();

profile.addEventListener("change", () => run.tell({ kind: "profile", isOn: profile.checked }));
byId("share", HTMLElement).addEventListener("click", () => void share(form.draft).catch(explain));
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

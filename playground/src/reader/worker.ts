// Answers questions about a draft, away from the page's thread.

import init, { library, Reader, reference } from "../../generated/reader/esojit.js";
import { type Draft, draftJson } from "../draft.ts";
import { reasonOf } from "../modules.ts";
import type { Question, Reply, Request } from "./protocol.ts";

let reader: Reader | undefined;
/** The findings of a draft that cannot be read at all. */
let refusals = "[]";

function read(draft: Draft) {
  reader?.free();
  reader = undefined;
  try {
    reader = new Reader(draftJson(draft));
  } catch (error) {
    if (typeof error !== "string") throw error;
    refusals = `[${error}]`;
  }
}

function answer(question: Question): string | undefined {
  switch (question.kind) {
    case "findings":
      return reader?.findings() ?? refusals;
    case "hover":
      return reader?.hover(question.line, question.unit);
    case "complete":
      return reader?.complete(question.line, question.unit);
    case "inlays":
      return reader?.inlays(question.first, question.last);
    case "reference":
      return reference(question.language);
    case "library":
      return library(question.language);
  }
}

const reply = (content: Reply) => postMessage(content);

// The first message is the module. The rest wait for it, in order.
let ready: Promise<unknown> | undefined;
onmessage = ({ data }: MessageEvent<WebAssembly.Module | Request>) => {
  if (!("question" in data)) {
    ready = init({ module_or_path: data });
    return;
  }
  ready
    ?.then(() => {
      if (data.draft) read(data.draft);
      reply({ json: answer(data.question) ?? "null" });
    })
    .catch((error: unknown) => reply({ crash: reasonOf(error) }));
};

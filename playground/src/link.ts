// Links. `docs/playground.md` has the format, whose versions must all stay readable.

import { asDraft, type Draft, Refusal } from "./draft.ts";

const version = 1;
const largestDraft = 1 << 20;
const longestFragment = 1_500_000;

/** A browser unpacks each piece whole, and one of this size gives about `largestDraft` at most. */
const pieceSize = 1024;

function inPieces(bytes: Uint8Array<ArrayBuffer>): ReadableStream {
  let start = 0;
  return new ReadableStream({
    pull(stream) {
      if (start < bytes.length) stream.enqueue(bytes.slice(start, (start += pieceSize)));
      else stream.close();
    },
  });
}

async function transform(
  bytes: Uint8Array<ArrayBuffer>,
  stream: GenericTransformStream,
  tooLarge: string,
): Promise<Blob> {
  const reader = inPieces(bytes).pipeThrough<Uint8Array<ArrayBuffer>>(stream).getReader();
  const chunks = [];
  let size = 0;
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    size += chunk.value.length;
    // A small link can unpack to gigabytes.
    if (size > largestDraft) {
      await reader.cancel();
      throw new Refusal(tooLarge);
    }
    chunks.push(chunk.value);
  }
  return new Blob(chunks);
}

/** Gives the fragment, with its `#`. */
export async function encodeLink(draft: Draft): Promise<string> {
  const tooLarge = "This is too large for a link, which holds 1 MiB.";
  const json = new TextEncoder().encode(JSON.stringify(draft));
  if (json.length > largestDraft) throw new Refusal(tooLarge);
  const packed = await transform(json, new CompressionStream("deflate"), tooLarge);
  const binary = Array.from(new Uint8Array(await packed.arrayBuffer()), (byte) => String.fromCharCode(byte));
  return `#v${version}.${btoa(binary.join("")).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "")}`;
}

export async function decodeLink(fragment: string): Promise<Draft> {
  const tooLarge = "This link is too large to open.";
  const damaged = "This link is damaged. It may have been cut short on its way.";
  if (fragment.length > longestFragment) throw new Refusal(tooLarge);
  const [, own, data] = /^#v(\d+)\.(.*)$/.exec(fragment) ?? [];
  if (Number(own) > version) throw new Refusal("This link was made by a later version of the playground.");
  if (Number(own) !== version || data === undefined) throw new Refusal(damaged);
  try {
    const binary = atob(data.replaceAll("-", "+").replaceAll("_", "/"));
    const packed = Uint8Array.from(binary, (byte) => byte.charCodeAt(0));
    const json = await transform(packed, new DecompressionStream("deflate"), tooLarge);
    const draft = asDraft(JSON.parse(await json.text()));
    if (draft) return draft;
  } catch (error) {
    if (error instanceof Refusal) throw error;
  }
  throw new Refusal(damaged);
}

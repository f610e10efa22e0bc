// Fetching a WebAssembly module, and handing it to a worker.

async function compile(address: string): Promise<WebAssembly.Module> {
  const response = await fetch(address);
  if (!response.ok) throw new Error(`the host answered with status ${response.status}`);
  // Streaming needs the media type, which not every host gives.
  return response.headers.get("Content-Type") === "application/wasm"
    ? WebAssembly.compileStreaming(response)
    : WebAssembly.compile(await response.arrayBuffer());
}

/** The module is fetched when it is first asked for, and again only if that has failed. */
export function lazyModule(address: string): () => Promise<WebAssembly.Module> {
  let module: Promise<WebAssembly.Module> | undefined;
  return () =>
    (module ??= compile(address).catch((error: unknown) => {
      module = undefined;
      throw error;
    }));
}

export const reasonOf = (error: unknown) => (error instanceof Error ? error.message : String(error));

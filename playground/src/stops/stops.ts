// Where a person wants a run to stop. An empty condition always holds.

export interface Breakpoint {
  line: number;
  condition: string;
}

export interface Watch {
  value: string;
  condition: string;
}

export interface Stops {
  breakpoints: Breakpoint[];
  watches: Watch[];
}

type Fields = Partial<Record<string, unknown>> | null | undefined;

/** Keeps what is sound of something that has come from outside. */
export function asStops(stored: unknown): Stops {
  const list = (name: keyof Stops) => {
    const items = (stored as Fields)?.[name];
    return Array.isArray(items)
      ? (items as Fields[]).filter((own) => typeof own?.condition === "string")
      : [];
  };
  const isLine = (line: unknown) => typeof line === "number" && Number.isInteger(line) && line > 0;
  return {
    breakpoints: list("breakpoints").filter((own) => isLine(own?.line)) as unknown as Breakpoint[],
    watches: list("watches").filter((own) => typeof own?.value === "string") as unknown as Watch[],
  };
}

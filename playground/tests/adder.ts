// The adder among the examples, which makes a run of any length with a known result.

import { readFileSync } from "node:fs";
import { blank, type Draft } from "../src/draft.ts";

const binary = (value: number) => value.toString(2).padStart(32, "0");

/** A round takes about 2,360 steps, and there are 2^31 / `number` of them. */
export function adding(number: number): Draft {
  const program = readFileSync("../examples/soulmate/adder.sm", "utf8");
  return { ...blank("soulmate"), program, input: binary(number), waits: false };
}

export const totalOf = (number: number) => binary(Math.ceil(2 ** 31 / number) * number);

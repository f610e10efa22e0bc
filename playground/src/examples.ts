// The programs of `examples/` that need nothing but input and output.

import { blank, type Draft, type Language } from "./draft.ts";

const texts = import.meta.glob<string>("../../examples/*/*", {
  query: "?raw",
  import: "default",
  eager: true,
});

interface Example {
  file: string;
  title: string;
  /** Without any, the program asks. */
  input?: string;
  /** The text of a loop that is worth seeing in the compiler's panel. */
  loop?: string;
}

/** A language starts with its first. */
export const examples: Record<Language, [Example, ...Example[]]> = {
  usm: [
    { file: "collatz.usd", title: "Collatz sequence", input: "27" },
    { file: "answer.usd", title: "Six times seven" },
    { file: "countdown.usd", title: "Countdown" },
    { file: "factorial.usd", title: "Factorial", input: "20" },
  ],
  karma: [
    { file: "triangle.karma", title: "Sierpinski's triangle" },
    { file: "hello.karma", title: "Hello" },
    { file: "reverse.karma", title: "Reverse a text", input: "stressed" },
    { file: "fibonacci-wide.karma", title: "Fibonacci numbers" },
  ],
  slip: [
    { file: "table.slip", title: "Multiplication table" },
    { file: "hello.slip", title: "Hello" },
    { file: "powers.slip", title: "Powers of two" },
    { file: "calculator.slip", title: "Rewrite an instruction", input: "2" },
  ],
  soulmate: [
    { file: "binary.sm", title: "Text in binary", input: "Soul" },
    { file: "hello.sm", title: "Hello", input: "" },
    { file: "increment.sm", title: "Add one to a byte", input: "G" },
    {
      file: "adder.sm",
      title: "550 gates, one addition",
      input: "00000000000000000000001111101001",
      loop: "[ $add",
    },
    { file: "not.sm", title: "Invert a byte", input: "A" },
  ],
  blarb: [
    { file: "mandelbrot.blarb", title: "Mandelbrot set" },
    { file: "hello.blarb", title: "Hello" },
    { file: "factorial.blarb", title: "Factorial by recursion" },
    { file: "wc.blarb", title: "Count words", input: "one two\nthree\n" },
    { file: "cat.blarb", title: "Echo the input" },
  ],
};

export function example(language: Language, wanted?: string): Example & { draft: Draft } {
  const { file, title, input, loop } =
    examples[language].find((own) => own.file === wanted) ?? examples[language][0];
  const program = texts[`../../examples/${language}/${file}`] ?? "";
  return {
    file,
    title,
    loop,
    draft: { ...blank(language), program, input: input ?? "", waits: input === undefined },
  };
}

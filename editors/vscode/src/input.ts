// Input that is typed into a box of one line.

const escapes: Record<string, string> = { n: "\n", t: "\t", "\\": "\\" };

export const inputPrompt = "A newline is added. \\n is another, \\t a tab, and \\\\ a backslash.";

export const decodeInput = (typed: string) =>
  `${typed.replace(/\\(.)/g, (whole, letter: string) => escapes[letter] ?? whole)}\n`;

// Programs that several tests of the debug adapter share.

export const blarb = (...lines: string[]) => ['"@sys/lib" @', ...lines, ""].join("\n");

/** Prints 9, 4 and 1, and exits with 7. */
export const squares = {
  "squares.blarb": blarb(
    "3", // 2
    "#again",
    "1 0$copy", // 4
    "0$square",
    "0$printnumber", // 6
    '"" 0$printline',
    "1 0$subi", // 8
    "1 ? again",
    "7 0$exit", // 10
    "",
    "#square", // 12
    "2 0$copy",
    "1 0$copy", // 14
    "0$multiplyi",
    "2 1 ~", // 16
    "3 0 ~ 3 ^ 1 $",
  ),
};

/** Divides 6 by 3, 2, 1 and 0. */
export const down = { "down.karma": "3},\n{\\}6/;1{-}<\n" };

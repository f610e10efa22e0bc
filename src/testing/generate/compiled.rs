//! Blarb programs as a C compiler makes them: the stack and the return lines are in the heap, and every address is
//! masked. Some masks are not quite what they seem, and some heaps are too short for theirs.

use super::{Case, Dice};
use crate::lang::Dialect;

const ROUTINES: usize = 3;
const STACK_POINTER: usize = 7;

struct Writer<'a> {
    dice: &'a mut Dice,
    lines: Vec<String>,
    /// The bytes in a word, and the mask of an address in words.
    size: i64,
    mask: i64,
}

pub fn fill(case: &mut Case, dice: &mut Dice) {
    let (size, mask, rounds) =
        (dice.pick(&[4, 1, 2, 8]), dice.pick(&[63, 15, 255]), dice.pick(&[30, 5, 200]));
    let length = size * (mask + 1) + dice.pick(&[8, 8, 8, 8, 0, -1, -size * 3]);
    let mut writer = Writer { dice, lines: Vec::new(), size, mask };
    writer.write(&format!("\"@sys/lib\" @\n{length} 0$brki\n1 ^ {rounds}\n#again"));
    writer.body(0);
    writer.write("1 0$subi\n1 ? again\n4 $ 0$exit");
    for routine in 0..ROUTINES {
        writer.write(&format!("#f{routine}"));
        writer.body(routine + 1);
        writer.pop(6);
        writer.write("6 $ 2 0 ~ 1 ^");
    }
    (case.source, case.recipe.dialect) = (writer.lines.join("\n"), Some(Dialect::Blarb2020));
}

impl Writer<'_> {
    fn write(&mut self, text: &str) {
        self.lines.extend(text.lines().map(str::to_owned));
    }

    /// Pushes the address of a word near the one that a register points to.
    fn address(&mut self, register: usize, distance: i64) {
        let Self { size, mask, .. } = *self;
        let distance = distance + self.dice.pick(&[0, 0, mask + 1]);
        self.write(&format!("{register} $ {distance} 0$addi\n{mask} 0$andi\n{size} 0$multiplyi"));
    }

    fn move_pointer(&mut self, distance: i64) {
        self.write(&format!(
            "{STACK_POINTER} $ {distance} 0$addi\n{} 0$andi\n2 {STACK_POINTER} ~ 1 ^",
            self.mask
        ));
    }

    /// A return line needs two bytes.
    fn words(&self) -> i64 {
        if self.size == 1 { 2 } else { 1 }
    }

    fn push(&mut self, value: &str) {
        self.write(value);
        self.move_pointer(-self.words());
        self.address(STACK_POINTER, 0);
        self.write(&format!("0$store{}", self.size.max(2)));
    }

    fn pop(&mut self, register: usize) {
        self.address(STACK_POINTER, 0);
        self.write(&format!("0$load{}\n2 {register} ~ 1 ^", self.size.max(2)));
        self.move_pointer(self.words());
    }

    /// An access that may come near another in any way. Gives its size.
    fn odd_address(&mut self) -> i64 {
        let (size, mask, dice) = (self.size, self.mask, &mut *self.dice);
        let (register, distance) = (dice.pick(&[5, 5, 5, 4]), dice.pick(&[0, 1, 2, -1, 4, 8, 9, 16]));
        let (mask, scale) =
            (dice.pick(&[mask / 2, mask / 2, 7, 3, mask / 2 - 1, 11]), dice.pick(&[size, size, 1, 2]));
        let (offset, size) = (dice.pick(&[0, 0, 0, 1, 3, 8]), dice.pick(&[size, size, 1, 2, 4, 8]));
        self.write(&format!(
            "{register} $ {distance} 0$addi\n{mask} 0$andi\n{scale} 0$multiplyi\n{offset} 0$addi"
        ));
        size
    }

    /// It calls no routine before `first`.
    fn body(&mut self, first: usize) {
        for _ in 0..=self.dice.below(7) {
            self.statement(first);
        }
    }

    fn statement(&mut self, first: usize) {
        let register = self.dice.pick(&[4, 5]);
        match self.dice.below(12) {
            0..3 => {
                self.write(&format!("{register} $"));
                let size = self.odd_address();
                self.write(&format!("0$store{size}"));
            }
            3..6 => {
                let size = self.odd_address();
                self.write(&format!("0$load{size}\n4 $ 3 0$multiplyi\n0$addi\n2 4 ~ 1 ^"));
            }
            6 => self.write(&format!("0 0$readchar\n2 {register} ~ 1 ^")),
            7 => {
                self.push("4 $");
                self.statement(first);
                self.pop(register);
            }
            8 => {
                let label = self.lines.len();
                self.write(&format!("4 $ 3 0$andi\n1 ? 1 ^ past{label}\n1 ^"));
                self.statement(first);
                self.write(&format!("#past{label}"));
            }
            // The heap shrinks for a moment, or for good.
            9 if self.dice.one_in(3) => {
                let (loss, is_made_good) = (self.size * self.dice.pick(&[1, 5]), self.dice.one_in(2));
                self.write(&format!(
                    "4 $ 31 0$andi\n0 0$iseqi\n{} 0$multiplyi\n1 0$copy\n0 0$brki\n0$addi\n0$brki",
                    -loss
                ));
                self.write(if is_made_good { "2 0$copy\n0$subi\n0$brki\n2 ^" } else { "2 ^" });
            }
            _ if first < ROUTINES => {
                let (place, routine) = (self.lines.len(), first + self.dice.below(ROUTINES - first));
                self.push("0");
                self.write(&format!("f{routine}\n#back{place}"));
                // It comes back to the label's line or to the next.
                self.lines[place] = (self.lines.len() - 1 - self.dice.below(2)).to_string();
            }
            _ => self.write("4 $ 0$printnumber"),
        }
    }
}

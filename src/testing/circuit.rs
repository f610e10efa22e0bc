//! NAND circuits, and SoulMate code that computes them. The benchmarks use this file too.

/// A wire: one of the inputs, or else a gate.
pub type Wire = usize;

pub struct Circuit {
    pub inputs: usize,
    pub gates: Vec<[Wire; 2]>,
}

/// The number of layouts that [`Circuit::full_adder`] knows.
pub const ADDER_LAYOUTS: usize = 4;

impl Circuit {
    pub fn new(inputs: usize) -> Self {
        Self { inputs, gates: Vec::new() }
    }

    pub fn nand(&mut self, a: Wire, b: Wire) -> Wire {
        self.gates.push([a, b]);
        self.inputs + self.gates.len() - 1
    }

    pub fn not(&mut self, a: Wire) -> Wire {
        self.nand(a, a)
    }

    pub fn constant(&mut self, value: bool) -> Wire {
        let inverse = self.not(0);
        let one = self.nand(0, inverse);
        if value { one } else { self.not(one) }
    }

    pub fn and(&mut self, a: Wire, b: Wire) -> Wire {
        let inverse = self.nand(a, b);
        self.not(inverse)
    }

    pub fn or(&mut self, a: Wire, b: Wire) -> Wire {
        let (a, b) = (self.not(a), self.not(b));
        self.nand(a, b)
    }

    pub fn xor(&mut self, a: Wire, b: Wire) -> Wire {
        let both = self.nand(a, b);
        let (left, right) = (self.nand(a, both), self.nand(b, both));
        self.nand(left, right)
    }

    pub fn mux(&mut self, select: Wire, then: Wire, otherwise: Wire) -> Wire {
        let inverse = self.not(select);
        let (left, right) = (self.nand(select, then), self.nand(inverse, otherwise));
        self.nand(left, right)
    }

    pub fn any(&mut self, wires: &[Wire]) -> Wire {
        wires[1..].iter().fold(wires[0], |any, &wire| self.or(any, wire))
    }

    /// The sum and the carry.
    pub fn full_adder(&mut self, layout: usize, a: Wire, b: Wire, c: Wire) -> (Wire, Wire) {
        let half = self.xor(a, b);
        let sum = self.xor(half, c);
        match layout % ADDER_LAYOUTS {
            0 => {
                let (first, second) = (self.nand(a, b), self.nand(half, c));
                (sum, self.nand(first, second))
            }
            1 => (sum, self.mux(half, c, a)),
            2 => {
                let pairs = [self.and(a, b), self.and(b, c), self.and(a, c)];
                let late = self.xor(b, c);
                (self.xor(a, late), self.any(&pairs))
            }
            // The mirror adder, which has no exclusive or at all.
            _ => {
                let (both, either) = (self.and(a, b), self.or(a, b));
                let (some, all, passed) = (self.or(either, c), self.and(both, c), self.and(either, c));
                let carry = self.or(both, passed);
                let none = self.not(carry);
                let single = self.and(some, none);
                (self.or(all, single), carry)
            }
        }
    }

    /// `a + b + carry`, lowest bit first, with the carry out as one more bit. `b` may be shorter.
    pub fn add(&mut self, layout: usize, a: &[Wire], b: &[Wire], mut carry: Wire) -> Vec<Wire> {
        let zero = self.constant(false);
        let mut sum = Vec::new();
        for (place, &bit) in a.iter().enumerate() {
            let (digit, next) = self.full_adder(layout, bit, b.get(place).copied().unwrap_or(zero), carry);
            sum.push(digit);
            carry = next;
        }
        sum.push(carry);
        sum
    }

    /// Code that replaces the inputs on the stack, the last on top, by these outputs, likewise.
    pub fn code(&self, outputs: &[Wire]) -> String {
        let wires = self.inputs + self.gates.len();
        let mut uses = vec![0; wires];
        outputs.iter().for_each(|&wire| uses[wire] += 1);
        for wire in (self.inputs..wires).rev() {
            if uses[wire] > 0 {
                self.gates[wire - self.inputs].iter().for_each(|&input| uses[input] += 1);
            }
        }
        let needed: Vec<Wire> = (self.inputs..wires).filter(|&wire| uses[wire] > 0).collect();
        let mut stack = Stack { wires: (0..self.inputs).map(Some).collect(), uses, code: String::new() };
        for wire in needed {
            self.gates[wire - self.inputs].iter().for_each(|&input| stack.fetch(input));
            stack.code.push_str("&\n");
            stack.wires.truncate(stack.wires.len() - 2);
            stack.wires.push(Some(wire));
        }
        outputs.iter().for_each(|&wire| stack.fetch(wire));
        while let Some(unused) = stack.wires.iter().rev().flatten().next().copied() {
            stack.uses[unused] = 1;
            stack.fetch(unused);
            stack.code.push_str("::&&&:&");
            stack.wires.pop();
        }
        stack.code
    }
}

struct Stack {
    /// `None` for a bit that has been fetched for its use.
    wires: Vec<Option<Wire>>,
    uses: Vec<usize>,
    code: String,
}

impl Stack {
    /// Brings a wire to the top: a copy of it, unless this is its last use.
    fn fetch(&mut self, wire: Wire) {
        let depth = self.wires.iter().rev().position(|&own| own == Some(wire)).expect("the wire is live");
        self.uses[wire] -= 1;
        let copy = if self.uses[wire] > 0 { ":" } else { "" };
        self.code += &format!("{}{copy}{}", "#".repeat(depth), ",#,/".repeat(depth));
        if copy.is_empty() {
            self.wires.remove(self.wires.len() - 1 - depth);
        }
        self.wires.push(None);
    }
}

/// A program that keeps some bits, first `initial`, and runs a circuit on them and on each byte
/// of input. The circuit's last eight inputs are the byte, high bit first. Its last output says
/// whether to go on, and the new state comes before that. Earlier outputs pile up on the stack.
pub fn byte_loop(circuit: &Circuit, initial: &[bool], outputs: &[Wire]) -> String {
    let read = ",#,".repeat(8);
    let state: String = initial.iter().map(|&bit| if bit { ":::&&" } else { ":::&&:&" }).collect();
    format!("{read}\n{state}:::&&[\n{read}\n{}]\n", circuit.code(outputs))
}

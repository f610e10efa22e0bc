//! A function's instructions, with labels in place of relative depths.

use wasm_encoder::{BlockType, BranchHint, InstructionSink};

/// A construct that is open, by how many lie around it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Label(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Local(pub u32);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Odds {
    Rare,
    Unknown,
    Usual,
}

#[derive(Default)]
pub struct Code {
    pub bytes: Vec<u8>,
    /// They count from the first instruction.
    pub hints: Vec<BranchHint>,
    depth: u32,
}

impl Code {
    /// For instructions that neither open a construct nor name one.
    pub fn put(&mut self) -> InstructionSink<'_> {
        InstructionSink::new(&mut self.bytes)
    }

    pub fn get(&mut self, local: Local) {
        self.put().local_get(local.0);
    }

    pub fn set(&mut self, local: Local) {
        self.put().local_set(local.0);
    }

    fn opened(&mut self) -> Label {
        self.depth += 1;
        Label(self.depth - 1)
    }

    pub fn open_block(&mut self) -> Label {
        self.put().block(BlockType::Empty);
        self.opened()
    }

    pub fn open_loop(&mut self) -> Label {
        self.put().loop_(BlockType::Empty);
        self.opened()
    }

    pub fn open_if(&mut self, odds: Odds, result: BlockType) -> Label {
        self.hint(odds);
        self.put().if_(result);
        self.opened()
    }

    pub fn close(&mut self) {
        self.put().end();
        self.depth -= 1;
    }

    fn hint(&mut self, odds: Odds) {
        if odds != Odds::Unknown {
            let (branch_func_offset, branch_hint_value) =
                (self.bytes.len() as u32, (odds == Odds::Usual).into());
            self.hints.push(BranchHint { branch_func_offset, branch_hint_value });
        }
    }

    fn distance(&self, label: Label) -> u32 {
        self.depth - 1 - label.0
    }

    pub fn jump(&mut self, label: Label) {
        let distance = self.distance(label);
        self.put().br(distance);
    }

    pub fn jump_if(&mut self, odds: Odds, label: Label) {
        let distance = self.distance(label);
        self.hint(odds);
        self.put().br_if(distance);
    }

    pub fn jump_by_table(&mut self, labels: &[Label], default: Label) {
        let distances: Vec<u32> = labels.iter().map(|&label| self.distance(label)).collect();
        let default = self.distance(default);
        self.put().br_table(distances, default);
    }
}

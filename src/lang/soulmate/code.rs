//! Raw SoulMate code, with its brackets paired.

use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Command {
    /// `a -> a a`
    Duplicate = b':',
    /// `b a -> a b`
    Swap = b'/',
    /// Makes the other stack the active one.
    Switch = b',',
    /// `a ->`, onto the other stack
    Move = b'#',
    /// `b a -> a NAND b`
    Nand = b'&',
    /// `a ->`, going past the partner if `a` is 0
    Open = b'[',
    /// Goes back to the partner.
    Close = b']',
}

impl Command {
    pub fn is_a_bracket(&self) -> bool {
        matches!(self, Self::Open | Self::Close)
    }

    #[inline]
    pub fn from_byte(byte: u8) -> Option<Self> {
        Some(match byte {
            b':' => Self::Duplicate,
            b'/' => Self::Swap,
            b',' => Self::Switch,
            b'#' => Self::Move,
            b'&' => Self::Nand,
            b'[' => Self::Open,
            b']' => Self::Close,
            _ => return None,
        })
    }
}

#[derive(Clone)]
pub struct Code {
    commands: Arc<[Command]>,
    /// Each bracket's partner. Stretches without brackets stay untouched, and take no memory.
    partners: Arc<Vec<u32>>,
}

impl Code {
    /// Tells `unpaired` the index of each bracket without a partner, and what to say about it.
    pub fn new(commands: Vec<Command>, mut unpaired: impl FnMut(usize, &'static str)) -> Self {
        let mut partners = vec![0; commands.len()];
        let mut open = Vec::new();
        for (index, &command) in commands.iter().enumerate() {
            if command == Command::Open {
                open.push(index as u32);
            } else if command == Command::Close {
                match open.pop() {
                    Some(partner) => (partners[index], partners[partner as usize]) = (partner, index as u32),
                    None => unpaired(index, "this `]` has no `[`"),
                }
            }
        }
        open.into_iter().rev().for_each(|index| unpaired(index as usize, "this `[` is never closed"));
        Self { commands: commands.into(), partners: Arc::new(partners) }
    }

    #[inline(always)]
    pub fn command(&self, index: usize) -> Option<Command> {
        self.commands.get(index).copied()
    }

    #[inline(always)]
    pub fn partner(&self, index: usize) -> usize {
        self.partners[index] as usize
    }

    pub fn commands(&self) -> &[Command] {
        &self.commands
    }
}

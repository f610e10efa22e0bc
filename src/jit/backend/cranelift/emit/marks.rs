//! Marks in the machine code, by which its listing names the source.
//!
//! Values are shared and moved within a tree, so only the ways into and out of one have a place.

use super::Emitter;
use crate::machine::Pc;
use cranelift_codegen::ir::{DebugTag, InstBuilder};

#[derive(Clone, Copy)]
pub enum Mark {
    Start(Pc),
    Link(Pc),
    Exit(Pc),
}

impl Emitter<'_, '_> {
    /// Only code that is to be listed gets any. They take no space.
    pub(super) fn mark(&mut self, mark: Mark) {
        if let Some(marks) = &mut self.output.marks {
            let point = self.builder.ins().sequence_point();
            self.builder.func.debug_tags.set(point, [DebugTag::User(marks.len() as u32)]);
            marks.push(mark);
        }
    }
}

/// Replaces the marks in Cranelift's listing by comments.
pub fn annotate(listing: &str, marks: &[Mark], source: &dyn Fn(Pc) -> String) -> String {
    let mark_of =
        |line: &str| marks.get(line.split_once("[User(")?.1.split_once(')')?.0.parse::<usize>().ok()?);
    let lines =
        listing.lines().filter(|line| line.trim() != "sequence_point").map(|line| match mark_of(line) {
            Some(&Mark::Start(pc)) => format!("  ; {}\n", source(pc)),
            Some(&Mark::Link(pc)) => format!("  ; to the region of {}\n", source(pc)),
            Some(&Mark::Exit(pc)) => format!("  ; to the interpreter at {}\n", source(pc)),
            None => format!("{line}\n"),
        });
    lines.collect()
}

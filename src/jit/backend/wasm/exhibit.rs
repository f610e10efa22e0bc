//! A region's IR and WebAssembly, cut up by trees, so that one loop can be shown alone.

use super::nesting::{Nesting, Place};
use crate::jit::atlas::RegionId;
use crate::jit::ir::{self, Body};
use crate::machine::Pc;
use std::ops::Range;

/// How far the text is indented at most. Every exit nests the code after it deeper.
const DEEPEST_INDENT: usize = 12;

#[derive(Clone, Debug)]
struct Piece {
    /// Where its tree starts, and where that may leave.
    start: Pc,
    exits: Vec<Pc>,
    loop_end: Option<Place>,
    ir: String,
}

#[derive(Clone, Debug)]
pub struct Exhibit {
    pub region: RegionId,
    /// In the order of the code.
    pieces: Vec<Piece>,
    module: Vec<u8>,
    /// For each piece, how far before the module's end its code starts.
    starts: Vec<usize>,
}

/// A loop of a region, or all of it.
#[derive(Clone)]
pub struct Excerpt<'a> {
    exhibit: &'a Exhibit,
    places: Range<Place>,
    pub is_a_loop: bool,
}

/// Finding a position in the source takes long, so that waits until its tree is shown.
fn mark(pc: Pc) -> String {
    format!("@{}", pc.0)
}

impl Exhibit {
    pub(super) fn new(region: RegionId, body: &Body, nesting: &Nesting) -> Self {
        let (_, mut texts) = ir::print_trees(body, &mark, ir::Exits::ReasonOnly);
        let piece = |stretch: &super::nesting::Stretch| {
            let tree = &body.trees[stretch.header.index()];
            let exits = tree.blocks.iter().filter_map(|block| Some(block.terminator.snapshot()?.pc));
            let ir = std::mem::take(&mut texts[stretch.header.index()]);
            Piece { start: tree.pc, exits: exits.collect(), loop_end: stretch.loop_end, ir }
        };
        Self {
            region,
            pieces: nesting.row.iter().map(piece).collect(),
            module: Vec::new(),
            starts: Vec::new(),
        }
    }

    pub(super) fn add_code(&mut self, module: Vec<u8>, starts: Vec<usize>) {
        (self.module, self.starts) = (module, starts);
    }

    pub fn excerpts(&self) -> impl Iterator<Item = Excerpt<'_>> {
        let loops =
            self.pieces.iter().enumerate().filter_map(|(head, piece)| Some((head..piece.loop_end?, true)));
        loops.chain([(0..self.pieces.len(), false)]).map(|(places, is_a_loop)| Excerpt {
            exhibit: self,
            places,
            is_a_loop,
        })
    }
}

impl Excerpt<'_> {
    fn pieces(&self) -> &[Piece] {
        &self.exhibit.pieces[self.places.clone()]
    }

    pub fn positions(&self) -> impl Iterator<Item = Pc> {
        self.pieces().iter().flat_map(|piece| piece.exits.iter().copied().chain([piece.start]))
    }

    pub fn ir(&self, place: impl Fn(Pc) -> String) -> String {
        self.pieces()
            .iter()
            .map(|piece| piece.ir.replacen(&mark(piece.start), &place(piece.start), 1))
            .collect()
    }

    pub fn wasm(&self) -> String {
        let Exhibit { module, starts, .. } = self.exhibit;
        let offset = |place: Place| (module.len() - starts.get(place).unwrap_or(&0)) as u64;
        // It is followed by the end of a block, or by the two bytes that end the function.
        let wanted = offset(self.places.start)
            ..offset(self.places.end) - 1 - u64::from(self.places.end == starts.len());
        let (mut storage, mut config) = (String::new(), wasmprinter::Config::new());
        let lines = config.indent_text(" ").offsets_and_lines(module, &mut storage).into_iter().flatten();
        let lines =
            lines.filter(|(offset, _)| !self.is_a_loop || offset.is_some_and(|own| wanted.contains(&own)));
        let mut margin = None;
        // The loops around this one may end just after it.
        let indented = lines.map_while(|(_, line)| {
            let text = line.trim_start();
            let depth = line.len() - text.len();
            Some("  ".repeat(depth.checked_sub(*margin.get_or_insert(depth))?.min(DEEPEST_INDENT)) + text)
        });
        indented.collect()
    }
}

//! Linear maps over GF(2), as word operations.
//!
//! The map from one source word is a matrix. A diagonal of it is a shift and a mask, a column is a
//! bit spread under a mask, a row is a parity, and eight columns are a table. The
//! word may be reversed first. The cheapest cover wins.

use super::factor;
use crate::jit::expr::linear::low_mask;
use crate::jit::expr::{Graph, Node, Value};
use crate::jit::limits::bits::{DIAGONAL_COST, REVERSAL_COST, ROW_COST, TABLE_COST};
use crate::jit::recovered::Recovered;
use crate::machine::Op;
use smallvec::{SmallVec, smallvec};

/// A bit as the exclusive or of some bits of some words, and perhaps of 1.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Form {
    /// Each word, in order, with the bits taken from it.
    pub terms: SmallVec<[(Value, u64); 2]>,
    pub inverted: bool,
}

impl Form {
    pub fn bit(word: Value, index: usize) -> Self {
        Self { terms: smallvec![(word.plain(), 1 << index)], inverted: word.is_inverted() }
    }

    pub fn invert_if(self, invert: bool) -> Self {
        Self { inverted: self.inverted != invert, ..self }
    }

    pub fn plus(mut self, other: &Self) -> Self {
        for &(word, bits) in &other.terms {
            match self.terms.binary_search_by_key(&word, |&(own, _)| own) {
                Ok(place) if self.terms[place].1 == bits => drop(self.terms.remove(place)),
                Ok(place) => self.terms[place].1 ^= bits,
                Err(place) => self.terms.insert(place, (word, bits)),
            }
        }
        self.invert_if(other.inverted)
    }

    pub fn weight(&self) -> u32 {
        self.terms.iter().map(|(_, bits)| bits.count_ones()).sum()
    }
}

/// For each bit of the result, the bits of the source that go into it.
#[derive(Clone, Copy)]
pub struct Matrix(pub [u64; 64]);

#[derive(Clone, Copy)]
enum Piece {
    /// These columns, which span at most eight.
    Table(u64),
    Column(u32),
    Row(usize),
}

pub fn ones(mut bits: u64) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then(|| bits.trailing_zeros())?;
        bits &= bits - 1;
        Some(lowest)
    })
}

impl Matrix {
    /// For each word that some rows take bits from, in order, the matrix of those bits.
    pub fn of<'a>(rows: impl Iterator<Item = (usize, &'a Form)>) -> Vec<(Value, Self)> {
        let mut matrices: Vec<(Value, Self)> = Vec::new();
        for (row, &(word, bits)) in
            rows.flat_map(|(row, form)| form.terms.iter().map(move |term| (row, term)))
        {
            let place = matrices.binary_search_by_key(&word, |&(own, _)| own).unwrap_or_else(|place| {
                matrices.insert(place, (word, Self([0; 64])));
                place
            });
            matrices[place].1.0[row] = bits;
        }
        matrices
    }

    /// The least that it takes, by shifts or by tables.
    fn least_cost(&self) -> u32 {
        let used = self.0.iter().fold(0, |used, bits| used | bits);
        self.cost().min(used.count_ones().div_ceil(8) * TABLE_COST)
    }

    /// The count and the width, if it rotates the low bits of a word.
    fn as_rotation(&self) -> Option<(u8, u8)> {
        let width = self.0.iter().rposition(|&bits| bits != 0)? + 1;
        let count = self
            .0
            .iter()
            .position(|&bits| bits == 1)
            .filter(|&count| count > 0 && width >= 8 && width.is_power_of_two())?;
        (0..width)
            .all(|row| self.0[row] == 1 << ((row + width - count) % width))
            .then_some((count as u8, width as u8))
    }

    pub fn cost(&self) -> u32 {
        let diagonals =
            self.0.iter().enumerate().fold(0, |all, (row, &bits)| all | u128::from(bits) << (63 - row));
        diagonals.count_ones() * DIAGONAL_COST
    }

    /// Whether this, the mirror image of a matrix, is cheaper by more than tables for that one would be.
    fn is_worth_a_reversal(&self, original: &Self) -> bool {
        self.cost() + REVERSAL_COST < original.least_cost()
    }

    /// The bits of the result that these bits of the source flip.
    fn image(&self, source: u64) -> u64 {
        self.0
            .iter()
            .enumerate()
            .fold(0, |image, (row, bits)| image | u64::from((bits & source).count_ones() & 1) << row)
    }

    fn without(mut self, piece: Piece) -> Self {
        match piece {
            Piece::Table(columns) => self.0.iter_mut().for_each(|bits| *bits &= !columns),
            Piece::Column(column) => self.0.iter_mut().for_each(|bits| *bits &= !(1 << column)),
            Piece::Row(row) => self.0[row] = 0,
        }
        self
    }

    /// The pieces of one kind that are most worth taking out before the rest is done by diagonals.
    fn best_pieces(&self) -> Vec<Piece> {
        let used = self.0.iter().fold(0, |used, bits| used | bits);
        let density = |columns: u64| self.0.iter().map(|bits| (bits & columns).count_ones()).sum::<u32>();
        let bytes = (used.trailing_zeros()..64)
            .step_by(8)
            .map(|start| used & 0xff << start)
            .filter(|&columns| columns != 0);
        let kinds: [(u32, Vec<(u32, Piece)>); 3] = [
            (DIAGONAL_COST, ones(used).map(|column| (density(1 << column), Piece::Column(column))).collect()),
            (ROW_COST, (0..64).map(|row| (self.0[row].count_ones(), Piece::Row(row))).collect()),
            (TABLE_COST, bytes.map(|columns| (density(columns), Piece::Table(columns))).collect()),
        ];
        let (mut least, mut best) = (self.cost(), Vec::new());
        for (price, mut pieces) in kinds {
            pieces.sort_by_key(|&(density, _)| std::cmp::Reverse(density));
            let mut rest = *self;
            for (count, &(_, piece)) in (1..=8).zip(pieces.iter().take_while(|&&(density, _)| density > 1)) {
                rest = rest.without(piece);
                if rest.cost() + count * price < least {
                    least = rest.cost() + count * price;
                    best = pieces[..count as usize].iter().map(|&(_, piece)| piece).collect();
                }
            }
        }
        best
    }
}

/// Moves a word up by `distance`, or down for a negative one.
fn shift(graph: &mut Graph, word: Value, distance: i64) -> Value {
    graph.apply_with(if distance < 0 { Op::ShiftRight } else { Op::ShiftLeft }, word, distance.abs())
}

/// The piece as a word, and the bits of that word that count.
fn build_piece(graph: &mut Graph, word: Value, matrix: &Matrix, piece: Piece) -> (Value, u64) {
    match piece {
        Piece::Table(columns) => {
            let start = columns.trailing_zeros();
            let moved = shift(graph, word, -i64::from(start));
            let last = u64::MAX >> (columns >> start).leading_zeros();
            let index = graph.apply_with(Op::And, moved, last as i64);
            let table = (0..=last).map(|index| matrix.image(index << start & columns) as i64).collect();
            (graph.lookup(table, index), u64::MAX)
        }
        Piece::Column(column) => (graph.bit(word, column), matrix.image(1 << column)),
        Piece::Row(row) => {
            let taken = graph.apply_with(Op::And, word, matrix.0[row] as i64);
            let count = graph.build(Node::CountOnes(taken));
            (shift(graph, count, row as i64), 1 << row)
        }
    }
}

/// A word whose bits are these forms. Bits without a form may be anything.
pub fn build(graph: &mut Graph, forms: &[Option<Form>], recovered: &mut Recovered) -> Value {
    let rows = || forms.iter().enumerate().filter_map(|(row, form)| Some((row, form.as_ref()?)));
    let cared = rows().fold(0u64, |cared, (row, _)| cared | 1 << row);
    let inverted = rows().fold(0u64, |inverted, (row, form)| inverted | u64::from(form.inverted) << row);
    let matrices = Matrix::of(rows());
    let cost = matrices.iter().map(|(_, matrix)| matrix.least_cost()).sum();
    let is_dense =
        matrices.iter().any(|(_, matrix)| matrix.least_cost() < matrix.cost()) && cost > 2 * TABLE_COST;
    if let Some(word) = is_dense.then(|| by_steps(graph, forms, cost, recovered)).flatten() {
        return word;
    }
    let mut parts: Vec<(Value, u64)> = Vec::new();
    for (mut word, mut matrix) in matrices {
        if let Some((count, width)) = matrix.as_rotation() {
            recovered.shifts += 1;
            parts.push((graph.build(Node::Rotate { word, count, width }), u64::MAX));
            continue;
        }
        let mirrored = Matrix(matrix.0.map(u64::reverse_bits));
        if matrix.cost() > REVERSAL_COST && mirrored.is_worth_a_reversal(&matrix) {
            (word, matrix) = (graph.build(Node::Reverse(word)), mirrored);
        }
        while let Some(pieces) =
            Some(&matrix).filter(|matrix| matrix.cost() > DIAGONAL_COST).map(Matrix::best_pieces)
            && !pieces.is_empty()
        {
            for piece in pieces {
                recovered.tables += usize::from(matches!(piece, Piece::Table(_)));
                parts.push(build_piece(graph, word, &matrix, piece));
                matrix = matrix.without(piece);
            }
        }
        let mut diagonals = [0u64; 127];
        for (row, &bits) in matrix.0.iter().enumerate() {
            ones(bits).for_each(|column| diagonals[63 + row - column as usize] |= 1 << row);
        }
        for (distance, &rows) in (-63..).zip(&diagonals).filter(|&(_, &rows)| rows != 0) {
            recovered.shifts += usize::from(rows.count_ones() > 1);
            parts.push((shift(graph, word, distance), rows));
        }
    }
    let word = combine(graph, &parts, cared);
    if inverted == cared && inverted != 0 { !word } else { graph.apply_with(Op::Xor, word, inverted as i64) }
}

/// The same by way of `factor`, if that costs less.
fn by_steps(
    graph: &mut Graph,
    forms: &[Option<Form>],
    to_beat: u32,
    recovered: &mut Recovered,
) -> Option<Value> {
    let width = forms.iter().rposition(Option::is_some)? + 1;
    let (first, steps) = factor::find(&forms[..width].iter().cloned().collect::<Option<Vec<_>>>()?, to_beat)?;
    let first = build(graph, &first.into_iter().map(Some).collect::<Vec<_>>(), recovered);
    recovered.shifts += steps.len();
    Some(steps.into_iter().rev().fold(first, |word, distance| {
        // What lies above the word must not be shifted into it.
        let source =
            if distance < 0 { graph.apply_with(Op::And, word, low_mask(width as u32)) } else { word };
        let moved = shift(graph, source, distance as i64);
        graph.xor(word, moved)
    }))
}

/// The exclusive or of the parts, each under its mask. Parts with one mask share it.
fn combine(graph: &mut Graph, parts: &[(Value, u64)], cared: u64) -> Value {
    let mut groups: Vec<(u64, Value)> = Vec::new();
    for &(part, mask) in parts {
        let mask = if graph.facts(part).largest() & cared & !mask == 0 { u64::MAX } else { mask };
        match groups.iter_mut().find(|(shared, _)| *shared == mask) {
            Some((_, sum)) => *sum = graph.xor(*sum, part),
            None => groups.push((mask, part)),
        }
    }
    let mut masked: Vec<Value> =
        groups.into_iter().map(|(mask, sum)| graph.apply_with(Op::And, sum, mask as i64)).collect();
    // A balanced tree keeps the chain of dependent operations short.
    while masked.len() > 1 {
        masked = masked
            .chunks(2)
            .map(|pair| graph.xor(pair[0], pair.get(1).copied().unwrap_or(Value::ZERO)))
            .collect();
    }
    masked.pop().unwrap_or(Value::ZERO)
}

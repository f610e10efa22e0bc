//! Takes a dense linear map apart into steps of the form `x ^= x << k`, as hashes are made of.

use super::linear::{Form, Matrix};
use crate::jit::limits::bits::{DIAGONAL_COST, MOST_FACTORS};

/// Takes back a last step that shifts up by `distance`, or down for a negative one.
fn undo<Bit>(bits: &mut [Bit], distance: isize, xor: impl Fn(&Bit, &Bit) -> Bit) {
    let (width, gap) = (bits.len(), distance.unsigned_abs());
    for count in gap..width {
        let (place, source) =
            if distance < 0 { (width - 1 - count, width - 1 - count + gap) } else { (count, count - gap) };
        bits[place] = xor(&bits[place], &bits[source]);
    }
}

/// The shifts that it takes to build these bits.
fn cost(forms: &[Form]) -> u32 {
    Matrix::of(forms.iter().enumerate()).iter().map(|(_, matrix)| matrix.cost()).sum()
}

/// Simple bits, and the steps that make these of them, last first. `to_beat` is the cost of other ways.
pub fn find(forms: &[Form], to_beat: u32) -> Option<(Vec<Form>, Vec<isize>)> {
    let (mut rest, mut steps, width) = (forms.to_vec(), Vec::new(), forms.len() as isize);
    while steps.len() < MOST_FACTORS {
        let matrices = Matrix::of(rest.iter().enumerate());
        let weight = |distance: isize| -> u32 {
            matrices
                .iter()
                .map(|&(_, Matrix(mut rows))| {
                    let rows = &mut rows[..forms.len()];
                    undo(rows, distance, |row, source| row ^ source);
                    rows.iter().map(|row| row.count_ones()).sum::<u32>()
                })
                .sum()
        };
        let present: u32 = rest.iter().map(Form::weight).sum();
        let Some(distance) = (1 - width..width)
            .filter(|&distance| distance != 0)
            .min_by_key(|&distance| weight(distance))
            .filter(|&distance| weight(distance) < present)
        else {
            break;
        };
        steps.push(distance);
        undo(&mut rest, distance, |form, source| form.clone().plus(source));
    }
    (!steps.is_empty() && cost(&rest) + steps.len() as u32 * DIAGONAL_COST < to_beat).then_some((rest, steps))
}

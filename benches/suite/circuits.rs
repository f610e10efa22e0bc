//! SoulMate workloads that are built from gates on the spot, as their text is long.

use crate::circuit::{Circuit, Wire, byte_loop};

/// `next` gets the state and the byte, lowest bit first.
fn program(width: usize, initial: u64, next: impl Fn(&mut Circuit, &[Wire], &[Wire]) -> Vec<Wire>) -> String {
    let mut circuit = Circuit::new(width + 8);
    let (state, byte): (Vec<Wire>, Vec<Wire>) = ((0..width).collect(), (width..width + 8).rev().collect());
    let mut outputs = next(&mut circuit, &state, &byte);
    outputs.truncate(width);
    outputs.push(circuit.any(&byte));
    byte_loop(&circuit, &(0..width).map(|bit| initial >> bit & 1 == 1).collect::<Vec<_>>(), &outputs)
}

fn number(circuit: &mut Circuit, value: u64, width: usize) -> Vec<Wire> {
    (0..width).map(|bit| circuit.constant(value >> bit & 1 == 1)).collect()
}

/// `bits ^ (bits << distance)`, or to the right for a negative distance.
fn xor_shifted(circuit: &mut Circuit, bits: &[Wire], distance: isize) -> Vec<Wire> {
    let other = |place: usize| bits.get(place.checked_add_signed(-distance)?);
    (0..bits.len())
        .map(|place| other(place).map_or(bits[place], |&other| circuit.xor(bits[place], other)))
        .collect()
}

fn subtract(circuit: &mut Circuit, layout: usize, a: &[Wire], b: &[Wire]) -> Vec<Wire> {
    let one = circuit.constant(true);
    let inverse: Vec<Wire> =
        (0..a.len()).map(|place| b.get(place).map_or(one, |&bit| circuit.not(bit))).collect();
    circuit.add(layout, a, &inverse, one)
}

pub fn source(name: &str) -> Option<String> {
    Some(match name {
        "soulmate-djb2.sm" => program(32, 5381, |circuit, x, byte| {
            let (zero, shifted) = (circuit.constant(false), [&number(circuit, 0, 5), &x[..27]].concat());
            let product = circuit.add(2, &shifted, x, zero);
            circuit.add(1, &product[..32], byte, zero)
        }),
        "soulmate-xorshift.sm" => program(32, 1, |circuit, x, byte| {
            let mixed = (0..32)
                .map(|place| byte.get(place).map_or(x[place], |&bit| circuit.xor(x[place], bit)))
                .collect();
            [13, -17, 5]
                .into_iter()
                .fold(mixed, |bits: Vec<Wire>, distance| xor_shifted(circuit, &bits, distance))
        }),
        "soulmate-rotate.sm" => {
            program(16, 0, |circuit, x, byte| subtract(circuit, 3, &[&x[1..], &x[..1]].concat(), byte))
        }
        "soulmate-counter.sm" => program(32, 0, |circuit, x, byte| {
            let letter = number(circuit, b'e'.into(), 8);
            let differences: Vec<Wire> = byte.iter().zip(letter).map(|(&a, b)| circuit.xor(a, b)).collect();
            let differs = circuit.any(&differences);
            let matches = circuit.not(differs);
            circuit.add(0, x, &[], matches)
        }),
        "soulmate-maximum.sm" => program(8, 0, |circuit, x, byte| {
            let (zero, three) = (circuit.constant(false), number(circuit, 3, 2));
            let raised = circuit.add(0, x, &three, zero);
            let keeps = subtract(circuit, 1, &raised[..8], byte)[8];
            raised.iter().zip(byte).map(|(&a, &b)| circuit.mux(keeps, a, b)).collect()
        }),
        _ => return None,
    })
}

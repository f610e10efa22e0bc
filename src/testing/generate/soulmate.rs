//! SoulMate programs: loose code with loops on the input, and circuits of the kinds people build.

use super::{Case, Dice};
use crate::testing::circuit::{ADDER_LAYOUTS, Circuit, Wire, byte_loop};

const ZERO: &str = ":::&&:&";

pub fn fill(case: &mut Case, dice: &mut Dice) {
    if dice.one_in(2) {
        let width = dice.pick(&[8, 4, 13, 20, 70]);
        let (circuit, outputs) = circuit(dice, width);
        let initial: Vec<bool> = (0..width).map(|_| dice.one_in(2)).collect();
        case.source = byte_loop(&circuit, &initial, &outputs);
        case.input.truncate(400_000 / case.source.len());
    } else {
        let start = ",#,".repeat(dice.pick(&[12, 0, 3, 90]));
        case.source = format!("{start}:::&&[{},#,,#,&,#,,#,&:&/:&&]{}", code(dice, 0), code(dice, 2));
        case.source = case.source.replace(
            ",#,,#,&,#,,#,&:&/:&&",
            dice.pick(&[",#,:&,#,:&&:&,#,:&&:&,#,:&&:&,#,:&&:&,#,:&&", ",#,:&,#,:&&:&,#,:&&"]),
        );
    }
    if dice.one_in(3) {
        case.source = in_sections(&case.source, dice);
    }
}

/// The same code as assembly. It is cut up anywhere, and equal pieces are one section.
pub fn in_sections(code: &str, dice: &mut Dice) -> String {
    let (length, mut sections, mut main) = (dice.pick(&[8, 24, 200, 1000]), Vec::new(), String::new());
    for stretch in code.split_inclusive(['[', ']']) {
        let (straight, bracket) = stretch.split_at(stretch.trim_end_matches(['[', ']']).len());
        for piece in straight.as_bytes().chunks(length) {
            let known = sections.iter().position(|&own| own == piece);
            main += &format!("$s{} ", known.unwrap_or(sections.len()));
            sections.extend(known.is_none().then_some(piece));
        }
        main += bracket;
    }
    let section = |(number, piece)| format!("s{number} {{ {} }}\n", String::from_utf8_lossy(piece));
    sections.into_iter().enumerate().map(section).chain([format!("main {{ {main} }}")]).collect()
}

fn code(dice: &mut Dice, depth: u32) -> String {
    dice.several(14, |dice| match dice.below(if depth < 2 { 14 } else { 11 }) {
        0..3 => dice
            .pick(&[
                ":&",
                "/",
                ",#,&",
                ",#,/&:&",
                "#/,#,",
                "#:,#,/&",
                "##:,#,/,#,/&",
                "/:#/:#:&/:&&,&#,&:&,#,",
            ])
            .to_owned(),
        3..6 => dice.pick(&[",#,", ":", "&", ":::&&", ZERO, "::&&&:&"]).to_owned(),
        6 => dice.pick(&["#", ",", ",#", "&", ",#,"]).to_owned(),
        7..11 => dice.pick(&["/", "#/,#,/", ":&", "#:&,#,"]).to_owned(),
        11 => format!(":[{}{ZERO}]", code(dice, depth + 1)),
        12 => format!(",#,::&/[[]{}{ZERO}:][{}{ZERO}]", code(dice, depth + 1), code(dice, depth + 1)),
        _ => format!(",#,[{},#,]", code(dice, depth + 1)),
    })
}

/// A circuit on `width` bits of state and a byte, and its outputs for [`byte_loop`]. Now and then
/// one gate is miswired, so that it is only nearly what it looks like.
pub fn circuit(dice: &mut Dice, width: usize) -> (Circuit, Vec<Wire>) {
    let mut circuit = Circuit::new(width + 8);
    let (mut state, mut byte): (Vec<Wire>, Vec<Wire>) =
        ((0..width).collect(), (width..width + 8).rev().collect());
    let is_top_first = dice.one_in(2);
    if is_top_first {
        state.reverse();
    }
    let goes_on = circuit.any(&byte);
    let first_gate = circuit.gates.len();
    for _ in 0..=dice.below(3) {
        let mut other = if dice.one_in(2) { byte.clone() } else { state.clone() };
        let turn = dice.below(other.len());
        other.rotate_left(turn);
        other.truncate(width);
        state = stage(&mut circuit, dice, &state, &other);
        if dice.one_in(4) {
            byte = stage(&mut circuit, dice, &byte, &other[..other.len().min(8)]);
        }
    }
    if dice.one_in(3) && circuit.gates.len() > first_gate {
        let gate = first_gate + dice.below(circuit.gates.len() - first_gate);
        circuit.gates[gate][0] = (circuit.inputs + gate - 1).saturating_sub(dice.below(12));
    }
    if is_top_first {
        state.reverse();
    }
    byte.truncate(dice.pick(&[0, 0, 8, 3]));
    (circuit, [byte, state, vec![goes_on]].concat())
}

fn stage(circuit: &mut Circuit, dice: &mut Dice, state: &[Wire], other: &[Wire]) -> Vec<Wire> {
    let (layout, zero, one) = (dice.below(ADDER_LAYOUTS), circuit.constant(false), circuit.constant(true));
    let paired = || state.iter().copied().zip(other.iter().copied().cycle());
    let mut result: Vec<Wire> = match dice.below(10) {
        0 | 1 => circuit.add(layout, state, other, dice.pick(&[zero, one, other[0]])),
        2 => {
            let inverse: Vec<Wire> = paired().map(|(_, bit)| circuit.not(bit)).collect();
            circuit.add(layout, state, &inverse, one)
        }
        3 => {
            let constant: Vec<Wire> =
                (0..dice.pick(&[1, state.len()])).map(|_| dice.pick(&[one, zero, one])).collect();
            circuit.add(layout, state, &constant, zero)
        }
        4 => paired().map(|(a, b)| circuit.xor(a, b)).collect(),
        // A round of a CRC.
        5 => state[1..]
            .iter()
            .chain([&zero])
            .map(|&bit| if dice.one_in(2) { circuit.xor(bit, state[0]) } else { bit })
            .collect(),
        6 => {
            let select = if dice.one_in(2) {
                circuit.any(other)
            } else {
                circuit.add(layout, state, other, zero)[state.len()]
            };
            paired().map(|(a, b)| circuit.mux(select, a, b)).collect()
        }
        7 => paired().map(|(a, b)| circuit.nand(a, b)).collect(),
        8 => state.iter().rev().copied().collect(),
        _ => {
            let mut wires: Vec<Wire> = other.iter().copied().take(dice.pick(&[6, 12])).collect();
            for _ in 0..40 {
                wires.push(circuit.nand(dice.pick(&wires), dice.pick(&wires)));
            }
            state.iter().zip(wires.iter().rev().cycle()).map(|(&a, &b)| circuit.xor(a, b)).collect()
        }
    };
    result.truncate(state.len());
    result
}

//! Small programs for faults that have been found, each with its right result.

use crate::harness::inline;

#[test]
fn a_test_of_an_inverted_word_is_settled() {
    inline("blarb", "\"lib.blarb\" @ 0 readchar\n2 2 ! 1 ? \"not -1\" printline", &[], "a")
        .exits(0)
        .prints("not -1\n");
}

#[test]
fn a_loop_on_an_exclusive_or_of_bits_compiles() {
    let xor = "/:#/:#:&/:&&,&#,&:&";
    inline("soulmate", &format!("::&&:[,#,,#,{xor}[:::&&:&]:,#,&:&]"), &[], b"\xbb\x00")
        .exits(0)
        .prints(b"\x80");
}

#[test]
fn an_arm_that_goes_round_the_loop_does_not_meet_its_own_start() {
    let program = "PUSH -300000\nNOP\nPUSH 1\nADD\nPUSH 6\nSWAP\nINT\nSWAP\nPOP\nPUSH -10\nPUSH 0\nINT\nNOP\nPUSH 1\nPRINT";
    inline("slip", program, &[], "").exits(0).prints("1");
}

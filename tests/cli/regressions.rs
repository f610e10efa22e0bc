//! Small programs for faults that have been found, each with its right result.

use crate::harness::{ENGINES, Folder, finish, inline};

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

#[test]
fn a_cell_known_from_the_far_end_of_a_deque_is_given_up_with_the_length() {
    let program = ",7?@}?@{?@<\n?@'?@'5[,]#'\n?@<5?@}?@<{\\;}?@{'";
    let round = [1, 1, 0, 1, 0, 1, 0, 1, 1, 0, 0, 1, 0, 0, 1, 0, 1, 0, 1, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 1];
    let input = [round.repeat(3000), vec![1, 1, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 1]].concat();
    inline("karma", program, &[], input).prints("5".repeat(6000) + "77");
}

#[test]
fn an_opcode_that_cannot_occur_is_not_compiled() {
    let program = "NOP,READ,INT,INT,POP,READ,PUSH 0,INT,NOP,PUSH -12,PUSH 7,INT,NOP,PUSH -16,PUSH 0,INT,NOP,NOP,\
                   PUSH -34,READ,PUSH 0,INT,NOP,PUSH 7,PUSH 6,PUSH 0,INT,NOP,PUSH 200,PUSH 1,PUSH 0,INT,NOP,INT,\
                   POP,POP,PUSH -38,PUSH 0,INT";
    let input = b"d\x01d\x05d\n\x01d\n\x06d\t\x01dd";
    let ran = inline("slip", &program.replace(',', "\n"), &["--dump-state", "-"], input);
    ran.exits(0).says(r#"{"stack":[0,0,0],"buffer":[]}"#);
}

/// A hundred rounds of `if i + j * j == 0 { i = -20; j = 0; q += 1 } else { i += 1; j += 1 }`.
#[test]
fn a_cycle_whose_test_is_no_sum_has_no_closed_form() {
    let program = "\"@sys/lib\" @\n\
        -20 2 4 ~ 1 ^ 0 0$readchar\n\
        #again\n\
        5 $ 5 $ 0$multiplyi\n\
        4 $ 0$addi\n\
        0 0$iseqi\n\
        4 $ 1 0$addi\n\
        2 4 ~ 1 ^ 5 $ 1 0$addi\n\
        2 5 ~ 1 ^\n\
        1 ? -20 2 4 ~ 0 2 5 ~ 2 ^\n\
        6 $ 0$addi\n\
        2 6 ~ 1 ^ 1 0$subi\n\
        1 ? again\n\
        6 $ 0$exit\n";
    inline("blarb", program, &[], "d").exits(20);
}

#[test]
fn a_load_is_not_moved_past_a_store() {
    let (program, input) = (include_str!("../faults/stale-load.blarb"), "abcdefg".repeat(2000));
    for flags in [&[][..], &["--schedule", "0"]] {
        inline("blarb", program, flags, &input).exits(0).prints("97\n0\n99\n0\n101\n0\n103\n".repeat(2000));
    }
}

/// Only the last input makes the recursion deep, and the code after its call then needs too much room.
#[test]
fn a_recursive_adder_meets_the_memory_limit() {
    let (program, input) = (include_str!("../faults/carry-memory.blarb"), [2, 3, 4, 5].repeat(5000));
    let ran =
        inline("blarb", program, &["--max-memory", "2800", "--schedule", "0"], [input, vec![1]].concat());
    ran.exits(3).says("--max-memory").prints("2\n4\n6\n8\n".repeat(5000));
}

/// The input is one buffer's worth, so that no read has to wait, and the loop ends with it.
#[test]
fn a_loop_that_reads_meets_the_time_limit() {
    let folder =
        Folder::with("p.blarb", include_str!("../faults/reading-loop.blarb")).and("input", [1; 60_000]);
    for engine in ENGINES {
        let mut command = folder.command(&[engine, &["p.blarb", "--timeout", "100ms"]].concat());
        command.stdin(std::fs::File::open(folder.path("input")).unwrap());
        finish(command, b"").exits(3).says("--timeout");
    }
}

/// The last line pops the top and pushes 0 if it is 0 already.
#[test]
fn what_one_arm_has_found_in_a_cell_is_not_known_after_both() {
    inline("karma", "0,\n?\\!@,<\n#,\n,\\;!!@<\n\\!!@'#0'", &[], [1, 2, 3, 4, 5]).prints("543210");
}

/// `flip` complements the top 200 bits, which is more than a stencil holds. The input has it run three times.
#[test]
fn a_paste_that_goes_deep_takes_its_bits_from_the_stack() {
    let (fill, there, back) = (",#,".repeat(208), ":&#".repeat(200), "#".repeat(200));
    let program = format!("flip {{ {there} ,{back}, }}\nmain {{ {fill} ,#, [ $flip ,#, ] }}");
    let input = [&[0x01; 26][..], &[0b1110_0000]].concat();
    inline("soulmate", &program, &[], input).exits(0).prints([&[0x7f; 25][..], &[0x80]].concat());
}

#[test]
fn slip_s_bytes_and_numbers_keep_their_order_and_share_their_limit() {
    let program = "PUSH 65,WRITE,PRINT,PRINT,WRITE,WRITE,PRINT,READ,READ,READ,READ,PUSH 66,WRITE,PRINT,WRITE";
    inline("slip", &program.replace(',', "\n"), &[], "").exits(0).prints("A65B66B");
    let ran = inline("slip", &program.replace(',', "\n"), &["--io-limit", "5"], "");
    ran.exits(3).says("--io-limit").prints("A6565AA");
}

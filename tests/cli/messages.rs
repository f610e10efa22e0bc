//! What messages say: their numbers, their places, and how many of them there are.

use crate::harness::{Folder, inline};

const LIB: &str = "\"@sys/lib\" @\n";

fn blarb(code: &str, flags: &[&str]) -> crate::harness::Ran {
    inline("blarb", &format!("{LIB}{code}"), flags, "")
}

#[test]
fn a_fault_gives_its_numbers() {
    let faults = [
        ("1 2 77 ?", "index 77 is out of range: the stack holds 4 words"),
        ("1 2 9 ^", "the count 9 is out of range: the stack holds 3 words under it"),
        ("5 9 0$copy", "index 9 is out of range: the stack holds 2 words under the last operand"),
        ("5 0 0$copy", "index 0 is out of range: a routine's indices count from 1"),
        ("5 2 -3 0$print", "the length -3 is negative"),
        ("8 $", "no such register as 8"),
        ("4321 0$load1", "address 4321 is outside the heap, which is empty"),
        (
            "10 0$brki\n7 0$load4",
            "4 bytes at address 7 reach outside the heap, which has 10 bytes from address 0",
        ),
    ];
    faults.into_iter().for_each(|(code, message)| _ = blarb(code, &[]).exits(1).says(message));
    inline("usm", "1 +", &[], "")
        .says("the stack is too short: it holds 1, and this instruction needs 2 values");
    inline("usm", "1 -4 @", &[], "").says("a count of at least 1, and has -4");
    inline("karma", "{", &[], "").says("the deque is empty, and this instruction needs 1 value\n");
    inline("slip", "PUSH 300\nWRITE", &[], "").says("from 0 to 255, and has 300");
}

#[test]
fn every_parser_reports_all_its_errors_up_to_a_limit() {
    let programs = [
        ("usm", "one 2 three\n99999999999999999999", ["1:1", "1:7", "2:1"]),
        ("slip", "PUSH\nDUP\nPOP 1", ["1:1", "2:1", "3:5"]),
        ("blarb", "\"@sys/lib\" @ 'ab' &\n#a\n#a", ["1:14", "1:19", "3:1"]),
        ("soulmate", "f { :\nmain { $f $g }\n}", ["1:3", "2:11", "3:1"]),
        ("soulmate", "] : ] [", ["1:1", "1:5", "1:7"]),
    ];
    for (language, code, places) in programs {
        for flags in [&[][..], &["--check"]] {
            let ran = inline(language, code, flags, "");
            let found: Vec<_> =
                ran.exits(2).stderr.lines().filter_map(|line| line.split_once("--> <-e>:")).collect();
            assert_eq!(Vec::from_iter(found.iter().map(|(_, place)| *place)), places, "{}", ran.stderr);
        }
    }
    let ran = inline("usm", &"x ".repeat(70), &[], "");
    assert_eq!(ran.says("error: and 20 more").stderr.matches("unknown word").count(), 50);
}

#[test]
fn the_whole_token_is_underlined() {
    blarb("\"界\" 0$println", &[]).says("\n  |        ^^^^^^^\n").says("did you mean `printline`?");
    inline("slip", "PUSH  300 ; big\nPRINT", &["--max-steps=0"], "").says("\n  | ^^^^^^^^^\n");
    inline("soulmate", "main { $none }", &[], "").says("\n  |        ^^^^^\n");
}

#[test]
fn a_number_in_another_base_is_explained() {
    for (code, flags) in
        [("0x10 0$printnumber", &[][..]), ("0x10", &[]), ("0x10 1", &["--check"]), ("0x10", &["--check"])]
    {
        let ran = blarb(code, flags);
        ran.says("no hexadecimal numbers").says("write it in decimal: 16");
        assert_eq!(ran.stderr.matches("error").count(), 1, "{}", ran.stderr);
    }
    blarb("0x10\n#x10\n0$printnumber", &[]).exits(0).prints("0");
}

#[test]
fn only_a_doubtful_guess_of_the_dialect_is_mentioned() {
    assert!(!blarb("9 0$load1", &[]).exits(1).stderr.contains("dialect"));
    inline("blarb", "\"lib.blarb\" @\n9 copy", &[], "").exits(1).says("guessed to be 2017");
}

#[test]
fn a_routine_that_cannot_come_back_gets_a_warning() {
    let calling = |routine: &str| format!("500 0$f\n0$printnumber\n0 0$exit\n#f\n{routine}");
    for flags in [&[][..], &["--check"]] {
        blarb(&calling("2 0$copy"), flags).exits(0).says("`f` never returns: it runs off the end");
        blarb(&calling("2 0$copy\n2 0 ~ 1 ^"), flags)
            .exits(0)
            .says("made no call")
            .says("points at operand 1");
        blarb(&calling("2 0$copy\n3 0$addi\n2 0 ~"), flags).exits(0).says("points at result of addi");
        inline("blarb", "f\n1\n#f\n2", flags, "").exits(0).says("`f` never returns");
    }
    let correct = [
        calling("2 0 ~ 1 ^"),
        calling("1 0$exit"),
        calling("2 ? 2 0 ~ 1 ^\n\"bad\" 0$printline"),
        calling("-2 2 0 ~"),
        calling("2 0$copy\n0$addi\n2 0 ~ 1 ^"),
        "0$main\n#main\n1 0$printnumber".to_owned(),
        "1 1 ? 0$die\n0 0$exit\n#die\n1 0$printnumber".to_owned(),
        "0$ 0$f\n0 0$exit\n#f\n3 0 ~ 2 ^".to_owned(),
    ];
    correct.iter().for_each(|code| assert_eq!(blarb(code, &["--check"]).exits(0).stderr, "", "{code}"));
}

#[test]
fn a_view_may_follow_the_profile_flag_as_a_word() {
    let folder = Folder::with("p.usd", "6 7 * !");
    folder.run(&["--profile", "source", "p.usd"], "").exits(0).prints("42\n").says("1 | 6 7 * !");
    folder.and("source", "5 !").run(&["--lang=usm", "--profile", "source"], "").exits(0).prints("5\n");
}

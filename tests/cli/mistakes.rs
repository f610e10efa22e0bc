//! Warnings, `--check`, and messages that say what happened.

use crate::harness::{Folder, inline};

const LIB: &str = "\"@sys/lib\" @\n";

#[test]
fn a_library_call_without_its_line_gets_a_warning() {
    let routine = "0$own\n0 0$exit\n#own\n";
    let wrong = [
        "\"Hi\" printline\n".to_owned(),
        "\"Hi\"\nprintline\n".to_owned(),
        "4 $ printline\n".to_owned(),
        "#again\n1 ? printline\n".to_owned(),
        format!("{routine}\"Hi\" printline\n"),
        format!("{routine}\"Hi\"\nprintline\n2 0 ~ 1 ^\n"),
    ];
    for code in wrong {
        inline("blarb", &format!("{LIB}{code}"), &["--check"], "").exits(0).says("write `0$printline`");
    }
    inline("blarb", &format!("{LIB}\"Hi\" printline"), &[], "").exits(0).prints("i\n").says("warning");
}

#[test]
fn a_routine_may_hand_on_its_return_line() {
    let code = format!("{LIB}1 2 0$sum\n4 0$more\n0$exit\n#sum\n2 ? addi\nsubi\n\n#more\n2 1 ~ 1 ^ 1 $ addi");
    assert_eq!(inline("blarb", &code, &[], "").exits(7).stderr, "");
    assert_eq!(
        inline("blarb", &format!("{LIB}0 0$ 1 ? printline\n0 0$exit"), &[], "").prints("\n").stderr,
        ""
    );
    let folder = Folder::with("p.blarb", "\"own\" @\n1 exit").and("own.blarb", "#exit");
    assert_eq!(folder.run(&["p.blarb"], "").exits(0).stderr, "");
}

#[test]
fn a_library_call_with_a_needless_line_gets_a_warning() {
    let run = |code: &str| inline("blarb", &format!("\"lib.blarb\" @\n{code}"), &["--dialect", "2017"], "");
    run("\"Hi\" 0 $ printline").prints("\x01Hi\n").says("write `printline` alone");
    run("5 0$addi").says("write `addi` alone");
    assert_eq!(run("5 0 $ addi\nprintnumber").prints("6").stderr, "");
    run(&"0$noti\n".repeat(8)).says("--check lists 3 more");
}

#[test]
fn an_included_file_gets_its_warnings_too() {
    let folder =
        Folder::with("p.blarb", format!("{LIB}\"part\" @ 0 0$exit")).and("part.blarb", "#f\n1 2 addi");
    folder.run_all(&["p.blarb"], "").exits(0).says("part.blarb:2:5");
}

#[test]
fn check_follows_includes_and_runs_nothing() {
    let folder =
        Folder::with("p.blarb", format!("{LIB}\"part\" @\n\"ran\" 0$printline\n0$gret\n0$prnitline"))
            .and("part.blarb", "#greet\nlost\nlost");
    let ran = folder.run(&["--check", "p.blarb"], "");
    ran.exits(2)
        .prints("")
        .says("did you mean `greet`?")
        .says("did you mean `printline`?")
        .says("part.blarb:2:1")
        .says("part.blarb:3:1");
    assert_eq!(ran.stderr.matches("error").count(), 4);
    inline("blarb", "\"@sys/lbi\" @ 0$addi", &["--check"], "").exits(2).says("did you mean `@sys/lib`?");
    inline("blarb", "0 97 @ 0$far", &["--check"], "").exits(0).says("computed include at <-e>:1:6");
    inline("usm", "1 ! ?!", &["--check"], "").exits(2).prints("");
    assert_eq!(inline("usm", "1 ! +", &["--check"], "").exits(0).prints("").stderr, "");
}

#[test]
fn karma_mistakes() {
    inline("karma", " \n67*;", &[], "").exits(0).prints("").says("the first line has no commands");
    inline("karma", "A title\n67*;", &["--dialect", "wide"], "").exits(0).says("warning");
    inline("karma", "6,\n7 *;", &["--check"], "").exits(0).says("a run will fault here").says("<-e>:2:2");
    for code in ["", "\n", "0@x1;", "1;, a comment\n2;\nanother"] {
        assert_eq!(inline("karma", code, &["--check"], "").stderr, "");
    }
}

#[test]
fn assembly_in_raw_soulmate_gets_a_warning() {
    inline("soulmate", "# lib/gates/xor\n", &[], "").exits(0).says("raw code has no imports");
    inline("soulmate", "A title\n# my/parts\n", &[], "").says("raw code has no imports");
    inline("soulmate", ": $8bit", &[], "").exits(0).says("pastes nothing").says("<-e>:1:3");
    Folder::with("p.sm", "# parts").and("parts", "").run(&["p.sm"], "").says("raw code has no imports");
    for code in ["#/:&,", "# move a bit\n:", "#/ swap\n", ": costs $5"] {
        assert_eq!(inline("soulmate", code, &[], "").stderr, "");
    }
}

#[test]
fn a_comment_above_a_section_is_explained() {
    inline("soulmate", "Flips a bit\nmain { :& }", &[], "").exits(2).says("the words above section `main`");
    inline("soulmate", "A gate\nflip { :& } main { $flip }", &[], "").says("the words above section `flip`");
    inline("soulmate", "main program\nmain { }", &[], "").says("the words above section `main`");
    inline("soulmate", "Flips it.\nmain { }", &[], "").exits(2).says("no comments outside sections");
    inline("soulmate", "# Flips a bit\nmain { }", &[], "").exits(2).says("not a comment");
}

#[test]
fn a_fault_in_a_rewritten_cell_names_what_is_there() {
    for code in ["PUSH 1\nPUSH 1\nINT\nNOP", "PUSH 5\nPUSH 1\nINT"] {
        inline("slip", code, &[], "").exits(1).says("it is now ADD");
    }
    assert!(!inline("slip", "ADD", &[], "").exits(1).stderr.contains("rewritten"));
}

//! The Windows build at a console, which Wine makes of a pseudo-terminal. `.ci/emulate` runs these.

use crate::harness::Folder;
use crate::process::Terminal;

/// Wine passes on the low byte of `STATUS_CONTROL_C_EXIT`.
const INTERRUPTED: i32 = 0x3a;

/// Wine takes over the terminal a moment after the program has asked for a key.
fn settle() {
    std::thread::sleep(std::time::Duration::from_millis(700));
}

fn start(folder: &Folder, arguments: &[&str]) -> Terminal {
    Terminal::start(folder.command(arguments), true)
}

#[test]
#[ignore = "needs Wine"]
fn a_console_is_utf8_with_plain_line_ends() {
    let folder = Folder::with("p.karma", "9;?;?;?;?;+").and("p.blarb", "\"lib.blarb\" @ \"héЖ\" printline");
    start(&folder, &["p.blarb"]).expect("héЖ");
    let mut terminal = start(&folder, &["p.karma"]);
    terminal.expect("9");
    settle();
    terminal.type_in("é\rA\r");
    ["195169", "10", "65", "[31m", "error"].iter().for_each(|text| _ = terminal.expect(text));
}

#[test]
#[ignore = "needs Wine"]
fn ctrl_c_and_the_time_limit_end_loops_and_waits() {
    let folder = Folder::with("spin.karma", "77*;55+:88*;,\n<").and("wait.karma", "77*;55+:88*;?");
    for name in ["spin.karma", "wait.karma"] {
        let mut terminal = start(&folder, &[name]);
        terminal.expect("49");
        settle();
        terminal.type_in("\x03");
        terminal.expect("64");
        assert_eq!(terminal.child.wait().unwrap().code(), Some(INTERRUPTED));
        let mut terminal = start(&folder, &[name, "--timeout", "300ms"]);
        terminal.expect("--timeout");
        assert_eq!(terminal.child.wait().unwrap().code(), Some(3));
    }
}

#[test]
#[ignore = "needs Wine"]
fn the_debugger_steps_and_pauses() {
    let folder = Folder::with("p.karma", "67*,\n<");
    let mut terminal = start(&folder, &["--debug", "p.karma"]);
    for (keys, answer) in [("step 3\r", "[42]"), ("back\r", "7]"), ("continue\r", "\n")] {
        terminal.expect("(esojit)");
        settle();
        terminal.type_in(keys);
        terminal.expect(answer);
    }
    settle();
    terminal.type_in("\x03");
    terminal.expect("Interrupted.");
    terminal.expect("(esojit)");
    terminal.type_in("quit\r");
    assert!(terminal.child.wait().unwrap().success());
}

#[test]
#[ignore = "needs Wine"]
fn the_line_after_an_ended_wait_is_not_lost() {
    let folder = Folder::with("p.karma", "67*?");
    let mut terminal = start(&folder, &["--debug", "--timeout", "500ms", "p.karma"]);
    for (keys, answer) in [("continue\r", "--timeout"), ("print 111 * 3\r", "333")] {
        terminal.expect("(esojit)");
        settle();
        terminal.type_in(keys);
        terminal.expect(answer);
    }
}

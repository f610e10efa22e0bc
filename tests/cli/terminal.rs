//! What a person sees, through a real pseudo-terminal.

use crate::harness::Folder;
use crate::process::{Terminal, send};
use crate::syscalls::script;
use std::io::Write;
use std::os::unix::process::ExitStatusExt;

const PROMPT: &str = "(esojit) ";

#[test]
fn the_debugger_edits_lines_and_leaves_the_program_its_input() {
    let folder = Folder::with("p.karma", "?;?;,\n<");
    let mut terminal = Terminal::start(folder.command(&["--debug", "p.karma"]), false);
    terminal.child.stdin.take().unwrap().write_all(b"AB").unwrap();
    // A slip is rubbed out, Enter repeats, and the up arrow recalls.
    for (keys, answer) in [
        ("stex\x7fp\r", "[65]"),
        ("\r", "65\r\nstep 2"),
        ("back\r", "step 1"),
        ("\x1b[A\r", "step 0"),
        ("c\r", "66"),
    ] {
        terminal.expect(PROMPT);
        terminal.type_in(keys);
        if keys != "c\r" {
            terminal.expect(answer);
        }
    }
    terminal.expect("\n");
    // The editor hands the terminal back a moment after its newline.
    std::thread::sleep(std::time::Duration::from_millis(300));
    terminal.type_in("\x03");
    terminal.expect("Interrupted.");
    terminal.expect(PROMPT);
    terminal.type_in("quit\r");
    assert!(terminal.child.wait().unwrap().success());
}

#[test]
fn the_debugger_completes_words_and_remembers_earlier_sessions() {
    let folder = Folder::with("p.sm", "flip { :& }\nmain { : $flip }");
    for keys in ["tbr\t fl\t\r", "\x1b[A\x1b[A\r"] {
        let mut terminal = Terminal::start(folder.command(&["--debug", "p.sm"]), false);
        terminal.expect(PROMPT);
        terminal.type_in(keys);
        terminal.expect("Breakpoint 1 is at label `flip`.");
        terminal.expect(PROMPT);
        terminal.type_in("q\r");
        assert!(terminal.child.wait().unwrap().success());
    }
    assert_eq!(folder.read("history"), "tbreak flip\nq\ntbreak flip\nq\n");
}

#[test]
fn a_dumb_terminal_also_leaves_the_program_its_input() {
    for name in ["dumb", "DUMB", "Emacs"] {
        let folder = Folder::with("p.karma", "?;?;");
        let mut command = folder.command(&["--debug", "p.karma"]);
        command.env("TERM", name);
        let mut terminal = Terminal::start(command, false);
        terminal.child.stdin.take().unwrap().write_all(b"AB").unwrap();
        terminal.expect(PROMPT);
        terminal.type_in("c\n");
        terminal.expect("6566");
    }
}

/// The debugger at its first prompt, with the terminal as the program's input too.
fn debugging(folder: &Folder, name: &str, term: &str) -> Terminal {
    let mut command = folder.command(&["--debug", name]);
    command.env("TERM", term);
    let mut terminal = Terminal::start(command, true);
    terminal.expect(PROMPT);
    terminal
}

#[test]
fn no_command_is_lost_that_is_typed_ahead_or_pasted() {
    let folder = Folder::with("p.usd", "5 6 7 8 9");
    let (typed, pasted) =
        ("step\rstep 2\rp step * 111\r", "\x1b[200~step\r\r# two\rstep 2\rp step * 111\r\x1b[201~\r");
    for (term, keys) in [("xterm", typed), ("dumb", typed), ("xterm", pasted)] {
        let mut terminal = debugging(&folder, "p.usd", term);
        terminal.type_in(keys);
        terminal.expect("333");
    }
}

#[test]
fn a_byte_that_is_no_utf8_does_not_end_the_debugger() {
    for (term, complaint) in [("xterm", "not UTF-8"), ("dumb", "error")] {
        let folder = Folder::with("p.usd", "5 6");
        let mut terminal = debugging(&folder, "p.usd", term);
        terminal.type_in(b"\xe9 \r");
        terminal.expect(complaint);
        terminal.expect(PROMPT);
        terminal.type_in("step\r");
        terminal.expect("step 1,");
    }
}

#[test]
fn a_wait_for_input_is_announced_and_the_whole_line_is_the_programs() {
    let folder = Folder::with("p.blarb", "\"@sys/lib\" @\n0 0$readchar\n0 0$readchar\n0$addi\n0$exit");
    let mut terminal = debugging(&folder, "p.blarb", "xterm");
    terminal.type_in("tbreak 3\rcontinue\r");
    terminal.expect("waiting for input");
    terminal.type_in("AB\r");
    terminal.expect("Breakpoint 1.");
    terminal.expect(PROMPT);
    terminal.type_in("continue\r");
    assert!(!terminal.expect("status 131").contains("waiting"));
}

#[test]
fn the_editor_leaves_the_program_its_descriptors() {
    let folder = Folder::with("p.blarb", script(&["dup 0", "dup 0"]));
    let mut terminal = debugging(&folder, "p.blarb", "xterm");
    terminal.type_in("continue\r");
    terminal.expect("3 4 ");
}

#[test]
fn termination_at_the_prompt_delivers_what_is_held_back() {
    for term in ["xterm", "dumb"] {
        let folder = Folder::with("p.slip", "PUSH 111\nPUSH 222\nADD\nPRINT\nNOP");
        let mut terminal = debugging(&folder, "p.slip", term);
        terminal.type_in("step 4\r");
        terminal.expect("step 4,");
        terminal.expect(PROMPT);
        send(&terminal.child, libc::SIGTERM);
        terminal.expect("333");
        assert_eq!(terminal.child.wait().unwrap().signal(), Some(libc::SIGTERM));
    }
}

#[test]
fn slip_shows_its_buffer_live_and_read_erases() {
    let folder = Folder::with(
        "p.slip",
        "PUSH 65\nWRITE\nPUSH 123\nPRINT\nREAD\nPUSH 10\nWRITE\nREAD\nPUSH 66\nWRITE\nNOP\nPUSH -3\nPUSH 0\nINT",
    );
    let mut terminal = Terminal::start(folder.command(&["p.slip"]), true);
    assert_eq!(terminal.expect("B"), "A123\x08\x08\x08\x1b[K\r\n\x1b[1A\x1b[2G\x1b[KB");
}

#[test]
fn usm_prompts_and_soulmate_hints() {
    let folder = Folder::with("p.usd", "1 ! ? 2 * !").and("p.sm", ":&");
    let mut terminal = Terminal::start(folder.command(&["p.usd"]), true);
    assert_eq!(terminal.expect("? "), "1\r\n? ");
    terminal.type_in("21\n");
    terminal.expect("42");
    Terminal::start(folder.command(&["p.sm"]), true).expect("Ctrl-D");
    assert_eq!(folder.run(&["p.usd"], "21").stderr, "");
}

#[test]
fn each_line_appears_at_once() {
    let folder = Folder::with("p.karma", "7;55+:,\n<");
    assert_eq!(Terminal::start(folder.command(&["--eager", "p.karma"]), true).expect("\n"), "7\r\n");
}

#[test]
fn colour_honours_no_color_and_bench_shows_progress() {
    let folder = Folder::with("p.usd", "+").and("fine.usd", "1");
    assert!(Terminal::start(folder.command(&["p.usd"]), true).expect("stack, top").contains("\x1b[31m"));
    let mut plain = folder.command(&["p.usd"]);
    plain.env("NO_COLOR", "1");
    assert!(!Terminal::start(plain, true).expect("stack, top").contains('\x1b'));
    let shown = Terminal::start(folder.command(&["fine.usd", "--bench"]), true).expect("speed-up");
    assert!(shown.contains("recording a run") && shown.contains("run 5 of 5"));
}

//! The debugger, driven by scripts. `terminal` has it at a real terminal.

use crate::harness::{Folder, Ran, finish};
#[cfg(unix)]
use crate::process::leave_terminal;

fn debug(name: &str, program: &str, commands: &str, input: &str) -> Ran {
    Folder::with(name, program).and("script", commands).run(&["--debug", "--commands", "script", name], input)
}

#[test]
fn stepping_back_repeats_neither_input_nor_output() {
    let ran = debug(
        "p.usd",
        "? 1 @ !\n? + !",
        "step 5\nback 3\nprint\nstep\n\n\nprint hex\ncontinue\nback\np stack char",
        "40 25",
    );
    ran.exits(0)
        .prints("40\n65\n")
        .says("step 2, at p.usd:1:5: @")
        .says("stack (2): [40 1]")
        .says("[0x28 0x19]")
        .says("['A']");
}

#[test]
fn breakpoints_stop_in_both_directions() {
    let program = "3}0,\n1+\\>!@<#,\n{;";
    let ran = debug(
        "p.karma",
        program,
        "break 2\nbreak 3:2\nc\nc\nc\ndelete 1\nc\nprint\nbreak 2:1\nreverse\nprint stack",
        "",
    );
    ran.says("Breakpoint 1.\nstep 4, at p.karma:2:1")
        .says("Breakpoint 1.\nstep 18,")
        .says("Breakpoint 2.")
        .says("resume: 1=4 2=9 3=0");
    assert!(ran.stderr.ends_with("stack (1): [3]\n"), "{}", ran.stderr);
}

#[test]
fn blarb_has_labels_and_runs_lines_in_place() {
    let program =
        "\"lib.blarb\" @\n5 double\nprintnumber\nexit\n#double\n2 copy\n2 1 ~ 1 ^ 2 0 ~ 1 ^ 1 $ addi";
    let commands =
        "break double\nbreak dobule\nc\neval 3 3 !\neval 65540 brki\neval 1 ^\nstep 2\nback 2\nprint\nc";
    let ran = debug("p.blarb", program, commands, "");
    ran.exits(0)
        .prints("-12")
        .says("did you mean `double`?")
        .says("at p.blarb:6:1")
        .says("stack (2): [-6 1]")
        .says("heap: 4 bytes");
}

#[test]
fn slip_shows_its_code_as_it_is_now() {
    let ran = debug("p.slip", "PUSH 7\nPUSH 1\nPUSH 9\nINT\nNOP", "step 4\nlist\nstep\nprint buffer", "");
    ran.says("=>    5 | PRINT  * rewritten: was NOP").says("buffer (1): [7]").prints("7");
}

#[test]
fn soulmate_shows_the_chain_of_pastes() {
    let ran = debug("p.sm", "flip { :& }\ntwice { $flip $flip }\nmain { $twice }", "step 3\nwhere", "");
    ran.says("at p.sm:1:9: &")
        .says("in section `flip`, pasted at p.sm:2:15\n")
        .says("in section `twice`, pasted at p.sm:3:8\n  in section `main`\n");
}

#[test]
fn a_fault_can_be_stepped_back_from() {
    debug("p.usd", "0 5 /", "c\nback\nstpe\nc", "")
        .exits(1)
        .says("step 2, at p.usd:1:5")
        .says("did you mean `step`?");
}

#[test]
#[cfg(unix)]
fn without_a_terminal_it_asks_for_a_script() {
    let folder = Folder::with("p.usd", "1");
    let mut command = folder.command(&["-d", "p.usd"]);
    leave_terminal(&mut command);
    finish(command, b"").exits(2).says("--commands");
}

/// Sums 3, 2 and 1 by recursion, and prints 6.
const SUM: &str = "\
\"@sys/lib\" @
3 0$sum
0$printnumber
0 0$exit

#sum
2 ? more
2 0 ~ 1 ^
#more
2 0$copy
1 0$subi
0$sum
3 0$copy
0$addi
2 1 ~ 3 0 ~ 3 ^ 1 $
";

/// Counts for ever, with the count in the deque. A round is 5 steps.
const COUNTER: &str = "0},\n{1+}<";

/// The steps at which a session has stopped.
fn stops(ran: &Ran) -> Vec<u64> {
    let steps =
        ran.stderr.lines().filter_map(|line| line.strip_prefix("step ")?.split(',').next()?.parse().ok());
    steps.collect()
}

fn count(commands: &str) -> Ran {
    let folder = Folder::with("p.karma", COUNTER).and("script", commands);
    folder.run_all(&["--dialect", "wide", "--commands", "script", "p.karma"], "")
}

#[test]
fn a_long_run_can_be_crossed_in_both_directions() {
    let ran = count("goto 5000003\nback\nback 3M\ngoto 4000003\nb 2 if deque[0] == 3\nreverse\nreverse");
    assert_eq!(stops(&ran), [0, 5_000_003, 5_000_002, 2_000_002, 4_000_003, 18, 0]);
    ran.says("deque [1000000]").says("deque [400000]").says("deque [800000]");
}

#[test]
fn a_breakpoint_moves_to_the_next_instruction_or_is_refused() {
    debug("p.blarb", SUM, "break 5\nbreak 6\nbreak 2:4\nbreak 99\nbreak other.blarb:1\nc\nc", "")
        .says("Breakpoint 1 is at line 7. No instruction starts at line 5.")
        .says("`p.blarb` has no line 99")
        .says("no instruction comes from `other.blarb`")
        .says("Breakpoint 3.\nstep 4, at p.blarb:2:4")
        .says("Breakpoint 1.\nBreakpoint 2.\nstep 6, at p.blarb:7:1");
    debug("p.slip", "NOP\n; the end\n", "break 2\nbreak name", "")
        .says("has no instruction from there on")
        .says("this language has no names");
}

#[test]
fn soulmate_s_pastes_and_sections_are_places_and_calls() {
    let program = "flip { :& }\ntwice { $flip $flip }\nidle { : }\nmain {\n:\n$twice $twice\n: }";
    let ran =
        debug("p.sm", program, "break 6\nc\nover\nbreak flip\nc\nfinish\nbreak idle\nbreak flap\nd\nc", "");
    assert_eq!(stops(&ran), [0, 1, 5, 7, 9]);
    ran.says("no instruction runs at label `idle`").says("did you mean `flip`?").says("  other []");
}

#[test]
fn conditions_and_counts_choose_among_hits() {
    let ran = count(
        "break 2 if deque[0] % 10 == 7\nc\nc 3\nignore 1 2\nc\nreverse 2\ncondition 1\nc\ninfo breakpoints",
    );
    assert_eq!(stops(&ran), [0, 3 + 5 * 7, 3 + 5 * 37, 3 + 5 * 67, 3 + 5 * 47, 3 + 5 * 48]);
    ran.says("1: line 2, hits: 10\n");
    let ran = count("tbreak 2:3\nbreak 2\ndisable 2\nc\nstep 20\nenable\nc\nbreak");
    assert_eq!(stops(&ran), [0, 5, 25, 28]);
    assert!(ran.stderr.ends_with("break\n2: line 2, hits: 1\n"), "{}", ran.stderr);
}

#[test]
fn hits_are_counted_exactly_where_they_are_many() {
    let ran = count("b 2\nc\nc 300k\nreverse 200k\nd\nwatch deque[0] if deque[0] == 5\nreverse");
    assert_eq!(stops(&ran), [0, 3, 1_500_003, 500_003, 26]);
}

#[test]
fn each_kind_of_cell_can_be_watched_in_both_directions() {
    let program = "\"@sys/lib\" @\n8 0$brki\n65 3 0$store1\n9 2 4 ~\n0 0$exit";
    let ran = debug(
        "p.blarb",
        program,
        "watch heap[3]\nwatch r4\nc\nc\nc\nreverse\nreverse\nd\nwatch stack[2] if top == 65\nr",
        "",
    );
    ran.says("Watchpoint 1: heap[3] changes from nothing to 0.\nstep 6, at p.blarb:3:1")
        .says("Watchpoint 2: r4 changes from 0 to 9.\nstep 15, at p.blarb:5:1")
        .says("Watchpoint 2: r4 changes from 0 to 9.\nstep 14, at p.blarb:4:7: ~")
        .says("Watchpoint 1: heap[3] changes from 0 to 65.\nstep 10, at p.blarb:3:8: store1")
        .says("Watchpoint 3: stack[2] changes from nothing to 65.\nstep 6,");
    debug("p.slip", "PUSH 7\nPUSH 1\nPUSH 9\nINT\nNOP", "watch code[4] == PRINT\nc\nc\nreverse", "")
        .says("from 0 to 1.\nstep 4,")
        .says("from 0 to 1.\nstep 3, at p.slip:4:1: INT");
}

#[test]
fn blarb_s_calls_are_listed_passed_over_and_finished() {
    debug("p.blarb", SUM, "break 8\nc\nbacktrace\nbt 1\nfinish\nfinish\np top", "")
        .says("  in `sum`, called at p.blarb:12:3\n  in `sum`, called at p.blarb:12:3\n  in `sum`, called at p.blarb:2:5\n")
        .says("and more, which")
        .says("p top\n1\n");
    debug("p.blarb", SUM, "tbreak 12:3\nc\nover\np top\nfinish\np top\nfinish", "")
        .says("p top\n3\n")
        .says("p top\n6\n")
        .says("the run is not inside a call");
}

#[test]
fn karma_s_lines_are_calls() {
    let ran = debug(
        "p.karma",
        "1,;\n,2+'\n3+'",
        "step\nover\nback 4\nbt\nfinish\nfinish\nformat char\np resume",
        "",
    );
    assert_eq!(stops(&ran), [0, 1, 9, 5, 5, 6, 9]);
    ran.says("on line 3, entered from p.karma:2:1")
        .says("on line 2, entered from p.karma:1:2")
        .says("resume: 1=2 2=4 3=3");
}

#[test]
fn a_blarb_fault_names_the_calls_on_every_engine() {
    Folder::with("p.blarb", SUM.replace("2 0 ~ 1 ^", "99 $"))
        .run_all(&["p.blarb"], "")
        .exits(1)
        .says("note: in `sum`, called at p.blarb:12:3\n")
        .says("note: in `sum`, called at p.blarb:2:5\n");
}

#[test]
fn an_edit_is_part_of_the_history() {
    let ran = count(
        "goto 13\nset deque[0] = 40 + 2\ngoto 3000013\ngoto 8\ngoto 18\nset resume[1] = 0\nset stack[3] = 0\nset 1 = 2",
    );
    ran.says("deque [600042]").says("deque [1]").says("deque [43]");
    ran.says("`resume` cannot be set").says("no such cell").says("`1` is not a cell");
    debug("p.slip", "PUSH 7\nNOP", "set code[1] = 10\nset code[1] = print\nc", "")
        .says("holds 0 to 9")
        .prints("7");
}

#[test]
fn a_restart_reads_fresh_input_and_keeps_the_breakpoints() {
    let folder = Folder::with("p.usd", "? 2 *\n!")
        .and("in", "5")
        .and("script", "b 2\nc\nc\nrestart < in\nc\nc\nrestart < none");
    folder
        .run(&["--commands", "script", "p.usd"], "21")
        .prints("42\n10\n")
        .says("stack [10]")
        .says("cannot read `none`");
    let folder = folder.and("script", "c\nrestart\nc");
    let mut command = folder.command(&["--commands", "script", "p.usd"]);
    let ran = command.stdin(std::fs::File::open(folder.path("in")).unwrap()).output().unwrap();
    assert_eq!(ran.stdout, b"10\n10\n");
}

#[test]
fn values_are_computed_as_in_c() {
    let values = [
        ("1 + 2 * 3 << 1", "14"),
        ("-top - -1", "-4"),
        ("stack[0] < 5 == 1", "1"),
        ("stack[9] || 'a' == 0x61", "1"),
        ("len(stack) hex", "0x2"),
    ];
    for (text, value) in values {
        debug("p.usd", "4 5 +", &format!("s 2\np {text}"), "").says(&format!("{text}\n{value}\n"));
    }
    let deep = format!("p {}1", "(".repeat(100_000));
    debug("p.usd", "1", &format!("p/x 255\np 1 / 0\np stack[\np stak\np r1\n{deep}"), "")
        .says("0xff")
        .says("it has no value")
        .says("a value is missing")
        .says("did you mean `stack`?")
        .says("no part `r1`")
        .says("too long");
}

#[test]
fn a_habit_from_gdb_works_or_is_refused() {
    let ran = debug(
        "p.usd",
        "1 2 3\n4",
        "next\nuntil 2\nrun < in\nfinish 2\nbreak 2 if\nbreak 2 if top = 3\nbreak 2 if 0\nwatch 1\nrun\nwhere",
        "",
    );
    for answer in [
        "`over` passes over calls",
        "`tbreak PLACE`",
        "`restart < FILE`",
        "the form is `finish`",
        "`if` needs a condition",
        "`==` compares",
        "`1` is a constant",
        "ended with status 0",
        "step 4, at the end",
    ] {
        ran.says(answer);
    }
}

#[test]
fn a_trace_shows_every_stack_and_a_range_of_steps() {
    let folder = Folder::with("p.karma", "12}3;");
    folder.run(&["--trace", "p.karma"], "").says("}            [1]  deque [2]\n");
    let ran = folder.run(&["--trace-steps", "2..3", "p.karma"], "");
    let numbers: Vec<_> =
        ran.prints("3").stderr.lines().filter_map(|line| line.split_whitespace().next()).collect();
    assert_eq!(numbers, ["2", "3"]);
    folder.run(&["--trace-steps", "3..2", "p.karma"], "").exits(2);
}

#[test]
fn the_profile_and_the_machine_code_show_the_source() {
    let folder = Folder::with("p.blarb", SUM);
    let ran = folder.run(&["--profile=source", "p.blarb"], "");
    let line =
        |text: &str| ran.stderr.lines().find(|line| line.ends_with(text)).unwrap().split_whitespace().next();
    assert_eq!((line("| 0$sum"), line("| #sum")), (Some("9"), Some("6")));
    if cfg!(feature = "jit") {
        let listing = folder
            .and("p.karma", COUNTER)
            .run(&["--eager", "--emit", "asm", "--max-steps", "1k", "p.karma"], "");
        assert!(listing.text().contains("\n  ; p.karma:2:1  {1+}<\n"), "{}", listing.text());
    }
}

#[test]
fn input_from_a_pipe_or_a_file_outlasts_an_edit_and_a_restart() {
    let echo = "\"@sys/lib\" @\n0 0$readchar\n0$printnumber\n0 0$readchar\n0$printnumber";
    let programs =
        [("p.karma", "?;?;", "goto 1\nset top = 7", "766"), ("p.blarb", echo, "goto 9\nset r7 = 0", "66")];
    for (name, program, edit, rest) in programs {
        let folder = Folder::with(name, program)
            .and("script", format!("c\n{edit}\nc\nrestart # again\nc"))
            .and("in", "AB");
        let piped = folder.run(&["--commands", "script", name], "AB");
        let mut command = folder.command(&["--commands", "script", name]);
        let filed = command.stdin(std::fs::File::open(folder.path("in")).unwrap()).output().unwrap();
        piped.prints(format!("6566{rest}6566")).prints(filed.stdout);
    }
}

#[test]
fn a_restart_gives_back_the_descriptors_and_an_edit_warns_of_calls() {
    let program = "\"@sys/lib\" @\n\"script\" 0 0 0$openwithname\n0$printnumber\n1 0$closedescriptor";
    debug("p.blarb", program, "c\nrestart\nc\ngoto 2\nset r7 = 1\nrestart < .\nrestart\nc", "")
        .prints("333")
        .says("system calls after this step")
        .says("not a regular file");
}

#[test]
fn a_routine_with_a_result_of_any_length_can_be_passed_over() {
    let program = "\"@sys/lib\" @\n3 0$ones\n0 0$exit\n#ones\n2 ? some\n2 0 ~ 2 ^\n#some\n2 4 ~ 3 5 ~ 2 ^\n\
        #more\n1 5 $ 1 0$subi\n2 5 ~ 1 ? 1 ^ more\n1 ^ 4 $ 2 0 ~ 1 ^";
    debug("p.blarb", program, "b 2:5\nc\nover", "").says("at p.blarb:3:1").says("stack [0 1 1 1]");
}

#[test]
fn calls_are_found_when_the_library_runs_as_source() {
    let folder = Folder::with("p.blarb", SUM).and("script", "b 15\nc\nbt");
    let [native, pure] = [&[][..], &["--pure-lib"]].map(|flags| {
        folder
            .run(&[flags, &["--commands", "script", "p.blarb"]].concat(), "")
            .stderr
            .matches("in `sum`")
            .count()
    });
    assert_eq!((native, pure), (4, 4));
}

#[test]
fn soulmate_s_watches_keep_their_stack_and_each_paste_enters_its_line() {
    debug("p.sm", "main { , :: # / }", "watch len(active) if len(active) == 1\nc", "a")
        .says("from 0 to 1.\nstep 4,");
    let ran = debug("p.sm", "n {\n :&\n}\nmain { : $n $n $n / }\n\n", "b 5\nb 2\nc\nc\nc", "");
    assert_eq!(stops(ran.says("Breakpoint 2 is at line 2")), [0, 1, 3, 5]);
}

#[test]
fn back_stops_where_step_would() {
    let at = |commands: &str| {
        let ran = debug("p.usd", "5 6 7\n8 9\n1 2", &format!("step 6\n{commands}\nprint step"), "");
        ran.stderr.lines().last().unwrap().to_owned()
    };
    assert_eq!(at("watch stack[1]\nback 6"), "1");
    assert_eq!(at("watch stack[1]\nback 4"), "2");
    assert_eq!(at("break 2\nback 6"), "3");
    assert_eq!(at("break 2\nback 2"), "4");
    assert_eq!(at("break 2\nback 3\nback 2"), "1");
    assert_eq!(at("break 2\nignore 1 1\nback 5"), "1");
}

#[test]
fn finish_leaves_one_call_from_anywhere_on_a_return_line() {
    let program = "\"@sys/lib\" @\n2 0$down\n0 0$exit\n#down\n2 ? deeper\n2 0 ~ 2 ^ 7 1 ^ 7\n\
                   #deeper\n2 0$copy\n1 0$subi\n0$down\n2 1 ~ 3 0 ~ 3 ^ 1 $";
    for (line, columns, calls) in [(6, &[1, 5, 7, 9, 11, 13, 17][..], 3), (11, &[1, 7, 13, 15, 17, 19], 2)] {
        for column in columns {
            let ran = debug("p.blarb", program, &format!("tbreak {line}:{column}\nc\nbt\nfinish\nbt"), "");
            let traces = ran.stderr.split("(esojit) ").filter(|reply| reply.starts_with("bt"));
            let depths: Vec<_> = traces.map(|trace| trace.matches("in `down`").count()).collect();
            assert_eq!(depths, [calls, calls - 1], "{}", ran.stderr);
        }
    }
}

#[test]
fn going_back_passes_over_calls_and_out_of_them() {
    let recursion = "\"@sys/lib\" @\n3 0$down\n0 0$exit\n#down\n2 ? deeper\n2 0 ~ 1 ^\n#deeper\n2 0$copy\n1 0$subi\n0$down\n1 ^ 2 0 ~ 1 ^";
    let last_stop = |name: &str, program: &str, script: &str| {
        let ran = debug(name, program, script, "");
        ran.stderr.lines().rfind(|line| line.starts_with("step ")).unwrap().to_owned()
    };
    assert_eq!(last_stop("p.blarb", recursion, "break 3\nc\nreverse-over"), "step 5, at p.blarb:2:5: down");
    assert_eq!(last_stop("p.blarb", recursion, "break 3\nc\nreverse over 2"), "step 4, at p.blarb:2:4: $");
    // The second call from line 10 is the one that has just returned, and the first is still open.
    assert_eq!(
        last_stop("p.blarb", recursion, "break 11\nc 2\ndelete\nro"),
        "step 33, at p.blarb:10:3: down"
    );
    assert_eq!(
        last_stop("p.blarb", recursion, "break 11\nc 2\ndelete\nreverse finish"),
        "step 19, at p.blarb:10:3: down"
    );
    assert_eq!(last_stop("p.blarb", recursion, "break 3\nc\nbreak 6\nro"), "step 50, at p.blarb:6:1: 2");
    assert_eq!(last_stop("p.karma", "1,2\n34'", "step 5\nro"), "step 1, at p.karma:1:2: ,");
    assert_eq!(last_stop("p.karma", "1,2\n34'", "step 4\nrf"), "step 1, at p.karma:1:2: ,");
    let pastes = "f { :& }\ng { : $f }\nmain { : $g : }";
    assert_eq!(last_stop("p.sm", pastes, "step 4\nro"), "step 1, at p.sm:2:5: :");
    assert_eq!(last_stop("p.sm", pastes, "step 3\nrf"), "step 2, at p.sm:1:5: :");
    assert_eq!(last_stop("p.sm", pastes, "step 3\nrf\nrf"), "step 1, at p.sm:2:5: :");
    debug("p.usd", "1 2", "step\nrf", "").says("not inside a call");
}

#[test]
fn help_explains_each_command_and_list_finds_a_name() {
    let names = "step over finish continue back reverse ro rf goto restart break tbreak watch condition ignore disable enable \
                 delete info list print format where backtrace set eval help quit";
    for name in names.split(' ') {
        let ran = debug("p.usd", "1", &format!("help {name}"), "");
        let about = ran.stderr.split(&format!("help {name}\n")).nth(1).unwrap().lines().nth(1).unwrap();
        assert!(about.ends_with('.') && about.len() > 15, "{name}: {about}");
    }
    let program = format!("\"@sys/lib\" @\n0 0$exit{}#far\n2 0 ~", "\n".repeat(30));
    debug("p.blarb", &program, "list far\nlist addi\nlist fra", "")
        .says("     32 | #far\n")
        .says("| #addi ")
        .says("did you mean `far`?");
}

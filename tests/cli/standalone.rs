//! `--build`.

use crate::harness::{Folder, Ran, finish};
use std::env::consts::EXE_SUFFIX;
use std::fs;
use std::path::PathBuf;
use std::process::{Command, Stdio};

/// An executable in a folder of its own, whose sources are gone.
struct Built(Folder);

impl Built {
    #[track_caller]
    fn from(sources: Folder, arguments: &[&str]) -> (Self, Ran) {
        let home = Folder::new();
        let ran = sources.run(&[&["--build", home.path("out").to_str().unwrap()], arguments].concat(), "");
        ran.exits(0).prints("");
        (Self(home), ran)
    }

    fn run(&self, arguments: &[&str], input: &str) -> Ran {
        self.run_as(Command::new(self.path()), arguments, input)
    }

    fn path(&self) -> PathBuf {
        self.0.path(format!("out{EXE_SUFFIX}"))
    }

    fn run_as(&self, mut command: Command, arguments: &[&str], input: &str) -> Ran {
        command.args(arguments).current_dir(self.0.path(""));
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        finish(command, input.as_bytes())
    }
}

#[test]
fn it_carries_includes_and_passes_on_every_argument() {
    let main = "\"@sys/lib\" @ \"parts/one\" @\n1 ^ 0$printline\n0$printline\n0$printline\n0$one\n0$exit";
    let sources = Folder::with("src/p.blarb", main)
        .and("src/parts/one.blarb", "\"two\" @ \"../p\" @\n#one two")
        .and("src/parts/two.blarb", "#two 2 0 ~ 1 ^ 7");
    let (built, _) = Built::from(sources, &["src/p.blarb"]);
    // A file that happens to be there is not taken for the packed one.
    let built = Built(built.0.and("src/parts/one.blarb", "junk !!!").and("@sys/lib.blarb", "junk"));
    assert_eq!(built.run(&["--help", "--", "-e"], "").exits(7).prints("--help\n--\n-e\n").stderr, "");
}

#[test]
fn it_carries_imported_folders_and_the_entry() {
    let sources = Folder::with("p.sm", "# parts, lib/gates\nstart { $flip $not $flip }")
        .and("parts/a", "flip { :& }")
        .and("parts/.hidden", "\0");
    Built::from(sources, &["p.sm", "--entry", "start"]).0.run(&["ignored"], "A").exits(0).prints(b"\x80");
}

#[test]
fn it_carries_the_dialect_and_the_limits() {
    let build = |arguments: &[&str]| Built::from(Folder::new(), arguments).0;
    build(&["--dialect", "wide", "-e", "?9*;"]).run(&[], "d").prints("900");
    build(&["--lang", "usm", "-e", "0 >", "--max-steps", "1k"]).run(&[], "").exits(3).says("ran 1000 steps");
    build(&["--lang", "usm", "-e", "0 >", "--timeout", "20ms", "--eager"])
        .run(&[], "")
        .exits(3)
        .says("time limit");
    build(&["--lang", "usm", "-e", "1 999 @", "--max-memory", "1K"]).run(&[], "").exits(3).says("1024 bytes");
    build(&["--lang", "usm", "-e", "7 ! 0 >", "--max-output", "3"]).run(&[], "").exits(3).prints("7\n7");
    build(&["--lang", "blarb", "-e", "0 0 0 0 0 39 %", "--sandbox"]).run(&[], "").exits(1).says("refuses");
}

#[test]
fn a_fault_still_shows_its_line() {
    let (built, _) = Built::from(Folder::with("p.usd", "1 !\n0 1 /"), &["p.usd"]);
    built.run(&[], "").exits(1).prints("1\n").says("p.usd:2:5").says("0 1 /");
}

#[test]
fn a_computed_include_is_reported_and_sought_at_run_time() {
    let (built, ran) = Built::from(Folder::with("p.blarb", "\"@sys/lib\" @ 0 97 @ 0$far"), &["p.blarb"]);
    ran.says("a computed include cannot be packed").says("p.blarb:1:19");
    built.run(&[], "").exits(1).says("cannot include `a`");
    Built(built.0.and("a.blarb", "#far 9 0$exit")).run(&[], "").exits(9);
}

#[test]
fn what_cannot_be_built_is_refused() {
    let folder = Folder::with("p.blarb", "\"lost\" @").and("p.usd", "1").and("folder.d/inside", "");
    folder.run(&["--build", "out", "p.blarb"], "").exits(2).says("cannot include `lost`");
    folder.run(&["--build", "p.usd", "p.usd"], "").exits(2).says("built from");
    folder.run(&["--build", "folder.d", "p.usd"], "").exits(1).says("not a regular file");
    folder.run(&["--build", "no/out", "p.usd"], "").exits(1).says("cannot write");
    folder.run(&["--build", "out", "--lang", "blarb", "-e", "", "x"], "").exits(2).says("no arguments");
    assert_eq!((folder.read("p.usd").as_str(), folder.path("").read_dir().unwrap().count()), ("1", 3));
}

/// What a plain esojit would answer with 42.
const ANSWER: [&str; 4] = ["--lang", "usm", "-e", "6 7 * !"];

#[test]
#[cfg_attr(target_os = "macos", ignore = "the signature covers the program there")]
fn a_changed_executable_runs_its_program_or_fails_clearly() {
    let (built, _) = Built::from(Folder::new(), &["--lang", "usm", "-e", "1234567 !"]);
    let whole = fs::read(built.path()).unwrap();
    let digit = whole.windows(7).rposition(|text| text == b"1234567").unwrap();
    let run = |bytes: &[u8]| {
        // Were it written here, a child that another test forks might hold it open, and keep it from running.
        let source = Folder::with("bytes", bytes);
        if cfg!(unix) {
            assert!(
                Command::new("cp").args([source.path("bytes"), built.path()]).status().unwrap().success()
            );
        } else {
            fs::copy(source.path("bytes"), built.path()).unwrap();
        }
        built.run(&ANSWER, "")
    };
    run(&[&whole, &b"\0"[..]].concat()).exits(0).prints("1234567\n");
    let (cut, changed) = (&whole[..digit], [&whole[..digit], b"9", &whole[digit + 1..]].concat());
    for damaged in [cut, &changed] {
        run(damaged).exits(2).prints("").says("missing or damaged");
    }
}

#[test]
#[cfg(all(target_os = "linux", target_arch = "x86_64", target_env = "gnu"))]
fn the_dynamic_loader_may_start_esojit_and_what_it_builds() {
    let built = Built(Folder::with("p.usd", "1 !"));
    let through_loader = |path: PathBuf| {
        let mut command = Command::new("/lib64/ld-linux-x86-64.so.2");
        command.arg(path);
        command
    };
    built.run_as(through_loader(crate::harness::esojit()), &["--build", "out", "p.usd"], "").exits(0);
    built.run_as(through_loader(built.path()), &ANSWER, "").exits(0).prints("1\n");
}

#[test]
#[cfg(unix)]
fn a_failed_build_leaves_the_old_executable_and_nothing_else() {
    let (built, _) = Built::from(Folder::new(), &["--lang", "usm", "-e", "1 !"]);
    let mut command = built.0.command(&[&["--build", "out"][..], &ANSWER].concat());
    crate::process::limit_file_size(&mut command, 50_000);
    finish(command, b"").exits(1).says("cannot write `out`");
    built.run(&[], "").prints("1\n");
    assert_eq!(built.0.path("").read_dir().unwrap().count(), 1);
}

#[cfg(unix)]
#[test]
fn a_failed_dump_leaves_the_old_state_and_nothing_else() {
    let folder = Folder::with("state.json", "{}");
    let mut command = folder.command(&["--dump-state", "state.json", "--lang", "usm", "-e", "7 5000 @"]);
    crate::process::limit_file_size(&mut command, 1000);
    finish(command, b"").exits(1).says("cannot write the state");
    assert_eq!(
        (folder.read("state.json"), folder.path("").read_dir().unwrap().count()),
        ("{}".to_owned(), 1)
    );
    folder.run(&["--dump-state", "state.json", "--lang", "usm", "-e", "7"], "").exits(0);
    assert_eq!(folder.read("state.json"), "{\"stack\":[7]}\n");
}

#[test]
fn no_output_replaces_a_source() {
    let files = [
        ("p.sm", "# parts\nmain { $flip }"),
        ("parts/flip.txt", "flip { :& }"),
        ("other.BLARB", "1"),
        ("marked", "\u{feff}#!/usr/bin/env -S esojit --lang usm\n1 !"),
        ("fenced.md", "```usm\n1 !\n```\n"),
        ("script.sh", "#!/usr/bin/env -S esojit --lang usm\n1 !"),
    ];
    let folder = files.iter().fold(Folder::new(), |folder, (name, text)| folder.and(name, text));
    fs::hard_link(folder.path("p.sm"), folder.path("link.txt")).unwrap();
    for option in ["--build", "--dump-state"] {
        for (name, text) in files.into_iter().chain([("link.txt", files[0].1)]) {
            folder
                .run(&[option, name, "p.sm"], "")
                .exits(2)
                .prints("")
                .says(&format!("would replace `{name}`"));
            assert_eq!(folder.read(name), text);
        }
    }
    let folder = folder.and("input", "A").and("old.json", "{}");
    let mut command = folder.command(&["--dump-state", "input", "p.sm"]);
    command.stdin(fs::File::open(folder.path("input")).unwrap());
    finish(command, b"").exits(2).says("the standard input");
    folder.run(&["--dump-state", "old.json", "p.sm"], "").exits(0);
    assert!(folder.read("old.json").contains("active"));
}

//! The Rust API.

use esojit::{Dialect, Engine, Language, Options, Outcome, Program};
use std::io::{self, ErrorKind, Read, Write, empty, sink};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

const ENGINES: [Engine; 3] = [Engine::Tiered, Engine::Eager, Engine::Interpreter];
const SQUARES: &str = "? 2 @ * ! -1 + 1 @ 1 / 15 * 1 + >";

#[test]
fn one_program_runs_on_many_threads() {
    let program = Program::load(Language::Usm, SQUARES).unwrap();
    std::thread::scope(|scope| {
        for (count, engine) in (20_000u64..).zip(ENGINES.repeat(3)) {
            let program = &program;
            scope.spawn(move || {
                let mut output = Vec::new();
                let run = program.run(
                    count.to_string().as_bytes(),
                    &mut output,
                    &Options::default().engine(engine),
                );
                assert_eq!(run.outcome(), &Outcome::Exited(0));
                assert_eq!(
                    output,
                    (2..=count).rev().map(|n| format!("{}\n", n * n)).collect::<String>().as_bytes()
                );
            });
        }
    });
}

#[test]
fn limits_faults_and_state_come_back() {
    let program = Program::load_dialect(Dialect::KarmaWide, "9} 1 2 - <").unwrap();
    let run = program.run(empty(), sink(), &Options::default().max_steps(12));
    assert!(matches!(run.outcome(), Outcome::Limit(_)));
    assert!(
        run.state("stack").unwrap().eq([1, 1])
            && run.state("deque").unwrap().eq([9, 9])
            && run.state("heap").is_none()
    );
    assert!(matches!(
        program.run(empty(), sink(), &Options::default().max_memory(4096)).outcome(),
        Outcome::Limit(_)
    ));
    let spinning = Program::load(Language::Karma, "<").unwrap();
    let run = spinning.run(
        empty(),
        sink(),
        &Options::default().engine(Engine::Eager).timeout(Duration::from_millis(20)),
    );
    assert!(matches!(run.outcome(), Outcome::Limit(text) if text.contains("time")));
    let run =
        Program::load(Language::Blarb, "0 0 0 0 0 57 %").unwrap().run(empty(), sink(), &Options::default());
    assert!(matches!(run.outcome(), Outcome::Fault(text) if text.contains("`fork`")));
    assert!(Program::load(Language::Slip, "JUMP").unwrap_err().to_string().contains("<source>:1:1"));
}

#[test]
fn a_file_is_opened_with_its_imports() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/soulmate/increment.sm");
    let mut output = Vec::new();
    Program::open(Language::from_path(path).unwrap(), path).unwrap().run(
        &b"a"[..],
        &mut output,
        &Options::default(),
    );
    assert_eq!(output, b"b");
}

#[test]
fn a_panic_in_the_reader_or_writer_unwinds_to_the_caller() {
    struct Bomb;
    impl Read for Bomb {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            panic!("boom")
        }
    }
    impl Write for Bomb {
        fn write(&mut self, _: &[u8]) -> io::Result<usize> {
            panic!("boom")
        }
        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    for (code, engine) in ["1;<", "?#<"].into_iter().flat_map(|code| ENGINES.map(|engine| (code, engine))) {
        let program = Program::load(Language::Karma, code).unwrap();
        let options = Options::default().engine(engine).timeout(Duration::from_secs(3600));
        let panic = catch_unwind(AssertUnwindSafe(|| program.run(Bomb, Bomb, &options))).unwrap_err();
        assert_eq!(panic.downcast_ref(), Some(&"boom"));
    }
}

#[test]
fn an_interrupted_flush_doubles_nothing() {
    struct Hiccups(Vec<u8>, bool);
    impl Write for Hiccups {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            self.0.write(bytes)
        }
        fn flush(&mut self) -> io::Result<()> {
            if std::mem::take(&mut self.1) { Err(ErrorKind::Interrupted.into()) } else { Ok(()) }
        }
    }
    let mut output = Hiccups(Vec::new(), true);
    let run = Program::load(Language::Usm, "42 !").unwrap().run(empty(), &mut output, &Options::default());
    assert_eq!((run.outcome(), &output.0[..]), (&Outcome::Exited(0), &b"42\n"[..]));
}

#[test]
fn input_that_was_read_ahead_comes_back() {
    for engine in ENGINES {
        let program = Program::load(Language::Karma, "??").unwrap();
        assert_eq!(
            program.run(&b"abcd"[..], sink(), &Options::default().engine(engine)).unread_input(),
            b"cd"
        );
    }
}

/// The bytes of code that belong to no file, after checking that none of it is writable.
fn compiled_bytes() -> u64 {
    let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
    let rows = maps.lines().map(|line| line.split_whitespace().collect::<Vec<_>>());
    let size = |row: Vec<&str>| {
        assert!(!row[1].contains('w'), "{row:?} is writable and executable");
        let (start, end) = row[0].split_once('-').unwrap();
        u64::from_str_radix(end, 16).unwrap() - u64::from_str_radix(start, 16).unwrap()
    };
    rows.filter(|row| row[1].contains('x') && row.len() == 5).map(size).sum()
}

#[test]
fn code_is_never_writable_and_is_freed() {
    if !cfg!(feature = "jit") || !std::path::Path::new("/proc/self/maps").exists() || cfg!(windows) {
        return;
    }
    struct Probe;
    impl Read for Probe {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            assert!(compiled_bytes() > 0);
            Ok(0)
        }
    }
    let program = Program::load(Language::Karma, "?;").unwrap();
    for _ in 0..500 {
        assert_eq!(
            program.run(Probe, sink(), &Options::default().engine(Engine::Eager)).outcome(),
            &Outcome::Exited(0)
        );
    }
    // A leak would be two pages a run. The other tests hold a few.
    assert!(compiled_bytes() < 250 * 4096);
}

#[test]
#[cfg(all(unix, feature = "jit"))]
fn the_time_limit_holds_where_no_thread_can_start() {
    const NAME: &str = "the_time_limit_holds_where_no_thread_can_start";
    const NO_SUCH_STACK: &str = "4611686018427387904";
    if std::env::var("RUST_MIN_STACK").as_deref() != Ok(NO_SUCH_STACK) {
        let mut again = std::process::Command::new(std::env::current_exe().unwrap());
        again.args([NAME, "--exact", "--test-threads", "1"]).env("RUST_MIN_STACK", NO_SUCH_STACK);
        let output = again.output().unwrap();
        return assert!(String::from_utf8_lossy(&output.stdout).contains("1 passed"), "{output:?}");
    }
    assert!(std::thread::Builder::new().spawn(|| ()).is_err());
    let run = |code, timeout| {
        Program::load(Language::Karma, code).unwrap().run(
            empty(),
            sink(),
            &Options::default().timeout(timeout),
        )
    };
    assert!(
        matches!(run("<", Duration::from_millis(20)).outcome(), Outcome::Limit(text) if text.contains("time"))
    );
    assert_eq!(run("1;", Duration::MAX).outcome(), &Outcome::Exited(0));
}

#[test]
fn output_stops_at_its_limit() {
    let (program, mut output) = (Program::load(Language::Usm, "42 ! 0 >").unwrap(), Vec::new());
    let run = program.run(empty(), &mut output, &Options::default().max_output(7));
    assert!(matches!(run.outcome(), Outcome::Limit(_)));
    assert_eq!(output, b"42\n42\n4");
}

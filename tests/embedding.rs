//! The Rust API.

use esojit::{Dialect, Engine, Language, Options, Outcome, Program};
use std::io::{empty, sink};
use std::time::Duration;

const SQUARES: &str = "? 2 @ * ! -1 + 1 @ 1 / 15 * 1 + >";

#[test]
fn one_program_runs_on_many_threads() {
    let program = Program::load(Language::Usm, SQUARES).unwrap();
    std::thread::scope(|scope| {
        for (count, engine) in
            (20_000u64..).zip([Engine::Tiered, Engine::Eager, Engine::Interpreter].repeat(3))
        {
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
    struct Probe;
    impl std::io::Read for Probe {
        fn read(&mut self, _: &mut [u8]) -> std::io::Result<usize> {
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

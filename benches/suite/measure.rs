//! Runs a command, and takes its time and memory.

use std::fs::File;
use std::hash::{DefaultHasher, Hasher};
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::time::Instant;

pub const ESOJIT: &str = env!("CARGO_BIN_EXE_esojit");
pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");

#[derive(Clone, Default)]
pub struct Measurement {
    /// In seconds.
    pub time: f64,
    pub peak_megabytes: i64,
    pub output_digest: u64,
    stderr: String,
}

pub struct Range {
    pub best: Measurement,
    pub worst: Measurement,
}

impl Measurement {
    /// A twin's time, and this one's as a multiple of it. Their outputs must be the same.
    pub fn against(&self, twin: Option<&Self>, name: &str) -> (String, String) {
        let Some(twin) = twin else { return ("no `cc`".into(), String::new()) };
        assert!(self.output_digest == twin.output_digest, "{name} differs from its twin");
        (milliseconds(twin.time), format!("{:.2}", self.time / twin.time))
    }

    /// A figure from `--stats`.
    pub fn stat(&self, name: &str) -> &str {
        self.stderr.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(':')).map_or("?", str::trim)
    }
}

pub fn milliseconds(seconds: f64) -> String {
    format!("{:.*} ms", if seconds < 0.01 { 2 } else { 0 }, seconds * 1e3)
}

/// A child's status, and what it has used.
fn wait(child: Child) -> (i32, libc::rusage) {
    // SAFETY: all-zero is a valid `rusage`, and both pointers are live.
    unsafe {
        let (mut status, mut usage) = (0, std::mem::zeroed());
        libc::wait4(child.id() as i32, &mut status, 0, &mut usage);
        (status, usage)
    }
}

/// A scratch folder. Commands read the file `input` in it.
pub struct Bench {
    folder: tempfile::TempDir,
    filter: String,
}

impl Bench {
    pub fn new(filter: String) -> Self {
        Self { folder: tempfile::tempdir().unwrap(), filter }
    }

    pub fn wants(&self, name: &str) -> bool {
        name.contains(&self.filter)
    }

    pub fn path(&self, name: &str) -> String {
        self.folder.path().join(name).display().to_string()
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> String {
        std::fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    /// The fastest of several runs of each command.
    pub fn best_of<const N: usize>(&self, runs: usize, commands: [&[&str]; N]) -> [Measurement; N] {
        self.range_of(runs, commands).map(|range| range.best)
    }

    /// Runs each command several times. They take turns, to share the machine's moods.
    pub fn range_of<const N: usize>(&self, runs: usize, commands: [&[&str]; N]) -> [Range; N] {
        let all: Vec<_> = (0..runs).map(|_| commands.map(|command| self.once(command))).collect();
        std::array::from_fn(|index| {
            let mut own: Vec<&Measurement> = all.iter().map(|round| &round[index]).collect();
            own.sort_by(|a, b| a.time.total_cmp(&b.time));
            assert!(own.iter().all(|run| run.output_digest == own[0].output_digest), "{:?}", commands[index]);
            Range { best: own[0].clone(), worst: own[runs - 1].clone() }
        })
    }

    /// Builds a twin, if there is a C compiler.
    pub fn twin(&self, source: &str) -> Option<String> {
        let (headers, binary) = (format!("{ROOT}/benches/workloads"), self.path("twin"));
        let arguments = ["-O2", "-w", "-I", &headers, source, "-o", &binary];
        Command::new("cc").args(arguments).status().ok()?.success().then_some(binary)
    }

    /// Runs commands all at once, and gives the processor time of each that succeeds, with what it has said. On one core,
    /// they then meet the same moods of the machine.
    pub fn side_by_side<'a>(
        &self,
        commands: impl Iterator<Item = Vec<&'a str>>,
    ) -> Vec<Option<(f64, String)>> {
        let start = |(number, words): (usize, Vec<&str>)| {
            let (input, errors) =
                (File::open(self.path("input")).unwrap(), self.path(&format!("errors{number}")));
            let mut command = Command::new(words[0]);
            command
                .args(&words[1..])
                .stdin(input)
                .stdout(Stdio::null())
                .stderr(File::create(&errors).unwrap());
            (command.spawn().unwrap(), errors)
        };
        let seconds = |time: libc::timeval| time.tv_sec as f64 + time.tv_usec as f64 / 1e6;
        let finish = |(child, errors): (Child, String)| {
            let (status, usage) = wait(child);
            (status == 0).then(|| {
                (seconds(usage.ru_utime) + seconds(usage.ru_stime), std::fs::read_to_string(errors).unwrap())
            })
        };
        let children: Vec<_> = commands.enumerate().map(start).collect();
        children.into_iter().map(finish).collect()
    }

    fn once(&self, words: &[&str]) -> Measurement {
        let mut command = Command::new(words[0]);
        command.args(&words[1..]).stdin(File::open(self.path("input")).unwrap());
        command
            .stdout(File::create(self.path("output")).unwrap())
            .stderr(File::create(self.path("errors")).unwrap());
        // A child's peak starts from its parent's, so ours is reset to what we hold now.
        #[cfg(target_env = "gnu")]
        // SAFETY: `malloc_trim` only returns free memory to the system.
        let _ = unsafe { libc::malloc_trim(0) };
        let _ = std::fs::write("/proc/self/clear_refs", "5");
        let started = Instant::now();
        let (status, usage) = wait(command.spawn().unwrap());
        let (time, stderr) =
            (started.elapsed().as_secs_f64(), std::fs::read_to_string(self.path("errors")).unwrap());
        assert!(status == 0 || stderr.contains("--max-steps"), "{words:?}: {stderr}");
        Measurement {
            time,
            peak_megabytes: usage.ru_maxrss / 1024,
            output_digest: self.digest("output"),
            stderr,
        }
    }

    fn digest(&self, name: &str) -> u64 {
        let (mut reader, mut hasher) =
            (BufReader::new(File::open(self.path(name)).unwrap()), DefaultHasher::new());
        while let Ok(bytes @ [_, ..]) = reader.fill_buf() {
            let count = bytes.len();
            hasher.write(bytes);
            reader.consume(count);
        }
        hasher.finish()
    }
}

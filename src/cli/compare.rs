//! `--compare`: the interpreter runs for real, and the JIT runs on a recording of that.

use super::Job;
use super::report::{self, Status, say};
use super::timed::{IF_ENDLESS, Timed};
use crate::engine::compare::{Divergence, Snapshot, narrow, suspects};
use crate::engine::{Ending, Engine, Session, Settings};
use crate::jit::{Pass, Schedule};
use crate::lang::Failure;
use anstyle::AnsiColor;
use esojit_runtime::Stop;
use esojit_runtime::world::Journal;
use serde_json::json;
use std::time::Duration;

/// How long the interpreter runs before it is said that the wait may never end.
const PATIENCE: Duration = Duration::from_secs(5);

struct Comparison {
    expected: Snapshot,
    interpreter_time: Duration,
    jit: Timed,
    engine: Engine,
}

/// Where a disagreement comes from.
struct Inquiry {
    schedule: Schedule,
    suspects: Vec<Pass>,
    divergence: Option<Divergence>,
}

pub fn run(job: &Job) -> Status {
    let journal = Journal::new(job.host());
    let mut compiled = job.args.settings();
    let interpreted = Settings { engine: Engine::Interpreter, ..compiled.clone() };
    let session = job.main_session(interpreted.clone(), journal.rewound());
    let first = Timed::run_by(session, &journal, |session| interpret(session, job.args.json));
    if first.was_cut_short() {
        return abandon(job, &first);
    }
    let message = report::explanation(&first.session, &first.ending);
    message.iter().filter(|_| !job.args.json).for_each(report::diagnostic);
    let Timed { session, ending, snapshot: expected, time: interpreter_time } = first;
    let steps = session.steps();
    drop(session);
    journal.seal();

    let replay = |settings: &Settings| Timed::run(job.session(settings.clone(), journal.rewound()), &journal);
    let mut jit = replay(&compiled);
    // The interpreter alone would agree with itself.
    if compiled.engine == Engine::Tiered && jit.snapshot == expected && !ran_compiled_code(&jit) {
        drop(jit);
        compiled.engine = Engine::Eager;
        jit = replay(&compiled);
    }
    if jit.was_cut_short() && !matches!(jit.ending, Err(Failure::Stop(Stop::Unrepeatable(_)))) {
        return abandon(job, &jit);
    }

    let comparison = Comparison { expected, interpreter_time, jit, engine: compiled.engine };
    if !job.args.json {
        comparison.tell(job.args.settings().engine);
    }
    let inquiry = (!comparison.agrees()).then(|| {
        let schedule = comparison.jit.session.stats().schedule();
        compiled.compiler.schedule = Some(schedule.clone());
        let suspects = suspects(compiled.compiler.passes, |passes| {
            let mut settings = compiled.clone();
            settings.compiler.passes = passes;
            replay(&settings).snapshot == comparison.expected
        });
        let engines = [interpreted, compiled];
        let run_both = |limit| {
            engines.clone().map(|settings| replay(&Settings { max_steps: Some(limit), ..settings }).snapshot)
        };
        Inquiry { schedule, suspects, divergence: narrow(steps, run_both) }
    });
    match job.args.json {
        true => say(comparison.json(inquiry.as_ref(), message.map(|message| message.to_string()))),
        false => inquiry.iter().for_each(|inquiry| inquiry.tell(comparison.engine)),
    }
    let status = if comparison.agrees() { Status::of(&ending) } else { Status::Disagreement };
    status.or(report::reports(&job.args, &comparison.jit.session))
}

fn interpret(session: &mut Session, is_quiet: bool) -> Ending {
    session.interpret_for(PATIENCE).unwrap_or_else(|| {
        if !is_quiet {
            say(format_args!("notice: the interpreter is still running; {IF_ENDLESS}"));
        }
        session.run()
    })
}

fn ran_compiled_code(run: &Timed) -> bool {
    run.session.stats().has_reached_the_top
}

fn abandon(job: &Job, run: &Timed) -> Status {
    if job.args.json {
        let message = run.ending.as_ref().err().map(|failure| run.session.diagnose(failure).to_string());
        say(json!({ "agree": null, "message": message }));
    } else {
        report::explain(&run.session, &run.ending);
        run.regret("compared");
    }
    Status::of(&run.ending).or(report::reports(&job.args, &run.session))
}

impl Comparison {
    fn agrees(&self) -> bool {
        self.expected == self.jit.snapshot
    }

    fn tell(&self, asked: Engine) {
        let good = AnsiColor::Green.on_default().bold();
        if !self.agrees() {
            return disagreement(&self.expected, &self.jit.snapshot);
        }
        if !ran_compiled_code(&self.jit) {
            return say("There was nothing to compare: no part of the run could be native code.");
        }
        say(format_args!("{good}The engines agree{good:#} on output, outcome and final state."));
        let speed_up = self.jit.speed_up_over(self.interpreter_time);
        let decimals = if speed_up < 0.1 { 3 } else { 1 };
        say(format_args!(
            "interpreter {}, JIT {}, speed-up {speed_up:.decimals$}x",
            report::time(self.interpreter_time),
            report::time(self.jit.time),
        ));
        if self.engine != asked {
            say("The run was too short to get hot, so all of it was compiled, as by --eager.");
        }
    }

    fn json(&self, inquiry: Option<&Inquiry>, message: Option<String>) -> serde_json::Value {
        json!({
            "agree": Some(self.agrees()).filter(|&agrees| !agrees || ran_compiled_code(&self.jit)),
            "differences": self.expected.differences(&self.jit.snapshot),
            "first_differing_step": inquiry.and_then(|inquiry| Some(inquiry.divergence.as_ref()?.step)),
            "engine": if self.engine == Engine::Eager { "eager" } else { "jit" },
            "regions": self.jit.session.stats().regions,
            "interp_seconds": self.interpreter_time.as_secs_f64(),
            "jit_seconds": self.jit.time.as_secs_f64(),
            "speedup": self.jit.speed_up_over(self.interpreter_time),
            "message": message,
        })
    }
}

impl Inquiry {
    fn tell(&self, engine: Engine) {
        let eager = if engine == Engine::Eager { "--eager " } else { "" };
        say(format_args!("To repeat the JIT's run: {eager}--schedule {}", self.schedule));
        match self.suspects.iter().map(|pass| pass.name()).collect::<Vec<_>>().join(", ") {
            names if names.is_empty() => say("They disagree whichever one pass is switched off."),
            names => say(format_args!("They agree with --disable-pass on any one of: {names}.")),
        }
        match &self.divergence {
            Some(Divergence { step, position, after: [interpreted, compiled] }) => {
                say(format_args!("They first differ after step {step}, which is {position}."));
                show_both(interpreted, compiled);
            }
            None => say("Under --max-steps they agree, so no first step can be named."),
        }
    }
}

pub fn disagreement(interpreted: &Snapshot, compiled: &Snapshot) {
    let bad = AnsiColor::Red.on_default().bold();
    say(format_args!(
        "{bad}The engines disagree{bad:#} on: {}.",
        interpreted.differences(compiled).join(", ")
    ));
    show_both(interpreted, compiled);
}

fn show_both(interpreted: &Snapshot, compiled: &Snapshot) {
    say(format_args!("interpreter:\n{interpreted}\nJIT:\n{compiled}"));
}

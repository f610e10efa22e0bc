//! One run in the debugger, as a worker drives it.

mod compiler;
mod console;
mod heat;
mod rows;
mod stops;
mod view;

use super::span::Span;
use super::{Draft, Finding, json};
use crate::debugger::syntax::Request;
use crate::debugger::{Allowance, Arrival, Command, Debugger, Format, Journey, Move, Reply, Timeline};
use crate::engine::{self, Engine, Settings};
use crate::jit::{Listing, Options, Tuning};
use crate::source::Source;
use console::{ALARM, Console};
use heat::Sites;
use rows::Memento;
use std::sync::Arc;
use std::time::Duration;
use view::View;
use wasm_bindgen::prelude::*;

const MOST_MEMORY: u64 = 512 << 20;
const SNAPSHOT_BYTES: usize = 128 << 20;
const MOST_CALLS: usize = 24;

/// Compiling spends a tenth of its time in the usual one.
#[cfg(target_family = "wasm")]
#[global_allocator]
static ALLOCATOR: talc::wasm::WasmDynamicTalc = talc::wasm::new_wasm_dynamic_allocator();

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(js_namespace = performance, js_name = now)]
    fn milliseconds() -> f64;
}

/// What a draft may say beside its program.
#[derive(Default, serde::Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Wishes {
    /// As `--eager`, for tests.
    is_eager: bool,
}

#[wasm_bindgen]
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Progress {
    Moving,
    /// For input, after which the move goes on.
    Waiting,
    Resting,
}

#[wasm_bindgen]
pub struct Machine {
    debugger: Debugger<'static>,
    main: Arc<Source>,
    console: Console,
    journey: Option<Journey>,
    stops: Vec<stops::Stop>,
    /// Why the last move has ended.
    arrival: Arrival,
    sites: Option<Sites>,
    /// The state at the last view, which is often the one before the next.
    seen: Option<Memento>,
    /// The offset in the heap at which a store was last seen.
    focus: usize,
}

#[wasm_bindgen]
impl Machine {
    /// Loads a draft, and runs nothing. What is thrown is a finding.
    #[wasm_bindgen(constructor)]
    pub fn new(draft: &str) -> Result<Self, String> {
        let load = |(main, recipe): (Arc<Source>, _)| Ok((main.clone(), engine::load(main, &recipe)?));
        let (main, program) =
            Draft::read(draft).and_then(load).map_err(|error| json(&Finding::from(&error)))?;
        esojit_runtime::lend_clock(|| Duration::from_micros((milliseconds() * 1000.0) as u64));
        let Wishes { is_eager } = serde_json::from_str(draft).unwrap_or_default();
        let settings = Settings {
            engine: if is_eager { Engine::Eager } else { Engine::Tiered },
            compiler: Options {
                listing: Some(Listing::Exhibit),
                tuning: Tuning::for_a_browser(),
                ..Options::default()
            },
            max_memory: MOST_MEMORY,
            is_sandboxed: true,
            ..Settings::default()
        };
        let (console, allowance) =
            (Console::default(), Allowance { bytes: SNAPSHOT_BYTES, ..Allowance::default() });
        let debugger = Debugger::new(
            Timeline::new(program, settings, allowance, Box::new(console.clone()), &ALARM),
            main.clone(),
        );
        Ok(Self {
            debugger,
            main,
            console,
            journey: None,
            stops: Vec::new(),
            arrival: Arrival::Done,
            sites: None,
            seen: None,
            focus: 0,
        })
    }

    pub fn feed(&mut self, input: &[u8], is_last: bool) {
        let state = &mut *self.console.0.borrow_mut();
        state.input.extend(input);
        state.has_input_ended |= is_last;
    }

    /// Sets out on a move, given as the debugger's command. Any earlier one is given up.
    pub fn start(&mut self, command: &str) {
        self.arrival = Arrival::Done;
        self.journey = match Request::parse(command) {
            Ok(Request::Perform(Command::Move(way), _)) => self.set_out(way),
            _ => None,
        };
    }

    /// Goes on with the move for a short while.
    pub fn proceed(&mut self) -> Progress {
        let Some(journey) = &mut self.journey else { return Progress::Resting };
        match self.debugger.proceed(journey) {
            None => Progress::Moving,
            Some(Arrival::Interrupted) => Progress::Waiting,
            Some(arrival) => {
                (self.journey, self.arrival) = (None, arrival);
                Progress::Resting
            }
        }
    }

    pub fn pause(&mut self) {
        self.journey = None;
        self.debugger.timeline.come_to_rest();
    }

    /// Replaces the breakpoints and watches, and tells what has become of each.
    #[wasm_bindgen(js_name = stopAt)]
    pub fn stop_at(&mut self, stops: &str) -> String {
        self.stops = serde_json::from_str(stops).unwrap_or_default();
        let placed = stops::replace(&mut self.debugger, &self.stops);
        self.journey.iter().for_each(|journey| self.debugger.take_up(journey));
        json(&placed)
    }

    /// Says whether a new run stands at a breakpoint, which no move would stop at.
    #[wasm_bindgen(js_name = stopsAtTheStart)]
    pub fn stops_at_the_start(&mut self) -> bool {
        self.arrival = self.debugger.hits_at_the_start().unwrap_or(Arrival::Done);
        self.arrival != Arrival::Done
    }

    /// Starts or ends counting, and says whether it is on. Starting is a move: the run is counted up to here.
    pub fn profile(&mut self, is_wanted: bool) -> bool {
        let timeline = &mut self.debugger.timeline;
        self.sites = is_wanted.then(|| Sites::new(&timeline.session, &self.main)).flatten();
        timeline.set_counting(self.sites.is_some());
        if self.sites.is_some() {
            let here = if timeline.ending.is_some() { u64::MAX } else { timeline.steps() };
            self.journey = self.set_out(Move::Goto(here));
        }
        self.sites.is_some()
    }

    /// With about so many cells of each part, and so many bytes of output.
    pub fn view(&mut self, cells: usize, bytes: usize) -> String {
        self.debugger.timeline.flush();
        let before = self.journey.is_none().then(|| self.state_before(cells)).flatten();
        let mut value = |text: &String| match self.debugger.perform(&Command::Print(Some(text.clone()))) {
            Ok(Reply::Value(value)) => Some(value.to_string()),
            _ => None,
        };
        let watched = self.stops.iter().filter_map(|stop| stop.value.as_ref()).map(&mut value).collect();
        let (scene, timeline) = (self.debugger.scene(MOST_CALLS), &self.debugger.timeline);
        let (session, console) = (&timeline.session, self.console.0.borrow());
        self.seen = self.journey.is_none().then(|| Memento::new(session, cells));
        self.focus = before.as_ref().and_then(|before| before.first_store(session)).unwrap_or(self.focus);
        let own = view::own_place(session, session.pc).filter(|_| scene.instruction.is_some());
        // The page has its own picture of the calls and the stack.
        let failure = timeline.ending.iter().find_map(|ending| ending.as_ref().err());
        let failure = failure.map(|failure| session.diagnose_with(failure, |message, _| message));
        let hits = if let Arrival::Hit(hits) = &self.arrival { hits.as_slice() } else { &[] };
        json(&View {
            step: scene.step,
            furthest: timeline.furthest(),
            status: scene.outcome.and_then(Result::ok),
            failure: failure.as_ref().map(Finding::from),
            is_at_breakpoint: hits.iter().any(|hit| hit.change.is_none()),
            changes: hits
                .iter()
                .filter_map(|hit| Some(hit.change.as_ref()?.in_words(Format::Signed)))
                .collect(),
            watched,
            span: own.as_ref().and_then(Span::of),
            paste: own
                .filter(|_| scene.location.as_ref().and_then(Span::of).is_none())
                .map(|own| own.text().to_owned()),
            instruction: scene.instruction,
            calls: scene.calls.iter().map(view::Frame::from).collect(),
            rows: rows::rows(session, before.as_ref(), cells, self.focus),
            destinations: view::destinations(session),
            code: view::code(session, before.as_ref()),
            heat: self.sites.as_ref().zip(timeline.tally()).map(|(sites, tally)| sites.spots(tally)),
            written: timeline.written(),
            output_start: console.latest(timeline.written(), bytes).start,
            errors: String::from_utf8_lossy(&console.errors).into_owned(),
        })
    }

    /// What has been compiled, with the code for a line.
    pub fn compiler(&self, line: usize) -> String {
        json(&compiler::Report::new(&self.debugger.timeline.session, &self.main, line))
    }

    /// The end of what has been written up to this step.
    pub fn output(&self, bytes: usize) -> Vec<u8> {
        let console = self.console.0.borrow();
        console.bytes(console.latest(self.debugger.timeline.written(), bytes))
    }
}

impl Machine {
    fn set_out(&mut self, way: Move) -> Option<Journey> {
        let Ok(Reply::Journey(journey)) = self.debugger.perform(&Command::Move(way)) else { return None };
        Some(journey)
    }

    fn go_to(&mut self, step: u64) {
        if let Some(mut journey) = self.set_out(Move::Goto(step)) {
            while self.debugger.proceed(&mut journey).is_none() {}
        }
    }

    /// An instruction that fails changes nothing, so there is none for that.
    fn state_before(&mut self, cells: usize) -> Option<Memento> {
        let timeline = &self.debugger.timeline;
        let previous =
            timeline.steps().checked_sub(1).filter(|_| !matches!(timeline.ending, Some(Err(_))))?;
        let is_near = timeline.is_near(previous);
        self.seen.take().filter(|seen| seen.steps == previous).or_else(|| {
            // Looking back must not keep the page waiting.
            is_near.then_some(())?;
            self.go_to(previous);
            let memento = Memento::new(&self.debugger.timeline.session, cells);
            self.go_to(previous + 1);
            self.debugger.timeline.flush();
            Some(memento)
        })
    }
}

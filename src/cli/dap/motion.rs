//! Moves through the run, and tells the editor where each has led.

use super::run::{Run, THREAD};
use crate::cli::report::{self, Status};
use crate::debugger::{Arrival, Command, Journey, Move, Reply};
use crate::source::Diagnostic;
use esojit_runtime::process;
use serde_json::{Value, json};

/// How far one step of the editor's goes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stride {
    Instruction,
    Line,
}

pub struct Motion {
    pub journey: Journey,
    way: Move,
    stride: Stride,
}

pub enum News {
    Stopped(Value),
    Ended,
    /// The state has been edited.
    Changed,
}

fn stopped(reason: &str) -> Value {
    json!({ "reason": reason, "threadId": THREAD, "allThreadsStopped": true })
}

impl Run {
    pub fn is_moving(&self) -> bool {
        self.motion.is_some()
    }

    pub fn begin(&mut self, stops_at_once: bool) {
        match self.debugger.hits_at_the_start() {
            _ if stops_at_once && self.debugger.timeline.ending.is_none() => {
                self.news = Some(News::Stopped(stopped("entry")))
            }
            Some(arrival) => self.arrive(&arrival, Move::Continue(1)),
            None => drop(self.set_out(Move::Continue(1), Stride::Instruction)),
        }
    }

    /// Going on from the end, or from a fault, ends the session.
    pub fn set_out(&mut self, way: Move, stride: Stride) -> Result<(), Diagnostic> {
        if self.debugger.timeline.ending.is_some() && !matches!(way, Move::ReverseOver(_) | Move::Reverse(_))
        {
            self.news = Some(News::Ended);
        } else if let Reply::Journey(journey) = self.debugger.perform(&Command::Move(way))? {
            self.motion = Some(Motion { journey, way, stride });
        }
        Ok(())
    }

    /// Makes one leg of the move, if there is one.
    pub fn proceed(&mut self) {
        let Some(motion) = &mut self.motion else { return };
        let (arrival, way, stride) = (self.debugger.proceed(&mut motion.journey), motion.way, motion.stride);
        process::restart(None);
        self.debugger.timeline.flush();
        let timeline = &self.debugger.timeline;
        let is_mid_line = timeline.ending.is_none()
            && timeline.steps() > 0
            && timeline.session.program.is_mid_line(timeline.session.pc);
        match arrival {
            // A request has come, and the move goes on after it.
            None | Some(Arrival::Interrupted) => {}
            Some(Arrival::Done) if stride == Stride::Line && is_mid_line => drop(self.set_out(way, stride)),
            Some(arrival) => self.arrive(&arrival, way),
        }
    }

    pub fn pause(&mut self) {
        if self.motion.take().is_some() {
            self.news = Some(News::Stopped(stopped("pause")));
        }
    }

    fn arrive(&mut self, arrival: &Arrival, way: Move) {
        self.motion = None;
        let timeline = &self.debugger.timeline;
        timeline.ending.iter().for_each(|ending| report::explain(&timeline.session, ending));
        let stop = match (self.debugger.scene(0).outcome, arrival) {
            (Some(Err(error)), _) => {
                let mut stop = stopped("exception");
                (stop["description"], stop["text"]) = (error.message.clone().into(), error.message.into());
                stop
            }
            (_, Arrival::Hit(hits)) => {
                let mut stop = stopped(self.wishes.reason(hits[0].number));
                stop["hitBreakpointIds"] = hits.iter().filter_map(|hit| self.wishes.id(hit.number)).collect();
                if let Some(change) = hits.iter().find_map(|hit| hit.change.as_ref()) {
                    stop["description"] = change.in_words(Default::default()).into();
                }
                stop
            }
            (Some(Ok(_)), _) => return self.news = Some(News::Ended),
            _ => stopped(if way == Move::Reverse(1) { "entry" } else { "step" }),
        };
        self.news = Some(News::Stopped(stop));
    }

    pub fn announce(&mut self) {
        match self.news.take() {
            Some(News::Stopped(stop)) => self.client.event("stopped", stop),
            Some(News::Changed) => self.client.event("invalidated", json!({ "areas": ["variables"] })),
            Some(News::Ended) => self.client.end(
                self.debugger.timeline.ending.as_ref().map_or(Status::SUCCESS, Status::of).number().into(),
            ),
            None => {}
        }
    }
}

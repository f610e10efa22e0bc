//! The stages that make one region, in order.
//!
//! ```text
//! Request ─explore─► Explored ─link─► Linked ─optimise─► Optimised ─generate─► Compiled
//! ```

use super::atlas::RegionId;
use super::backend::{Backend, Code, Listed, Showing};
use super::explore::{self, Abandoned, Findings, Request};
use super::expr::Graph;
use super::ir::{self, Body};
use super::limits::effort;
use super::log::Log;
use super::options::{Listing, Pass};
use super::passes::link::{self, Linked};
use super::passes::{copies, dead_code, jumps, loops, pack, polls, postpone, switches};
use esojit_runtime::memory::{Margins, Width};

/// Tests, fuzzers and debug builds check what each stage makes.
const VERIFIES: bool = cfg!(any(test, fuzzing, debug_assertions));

/// A region's code as a back end gets it.
struct Optimised(Linked);

pub struct Compiled {
    pub code: Code,
    pub operations: usize,
    /// The room that the code wants at each end of each lane.
    pub margins: Margins,
    pub findings: Findings,
    pub listing: Option<Listed>,
}

pub fn compile(
    request: &Request,
    region: RegionId,
    corridors: &mut explore::Corridors,
    backend: &mut Backend,
    showing: &Showing,
    log: &mut Log,
) -> Result<Compiled, Abandoned> {
    let (explored, mut findings) = explore::explore(request, corridors, log)?;
    verify("exploring", || explored.verify())?;
    let &Request { specs, counts_steps, passes, .. } = request;
    let linked = link::link(
        link::Settings { specs, counts_steps, hoists_checks: passes.has(Pass::HoistChecks) },
        explored,
    );

    let optimised = optimise(request, linked, &mut findings, log)?;
    generate(request, optimised, findings, region, backend, showing)
}

fn optimise(
    request: &Request,
    mut linked: Linked,
    findings: &mut Findings,
    log: &mut Log,
) -> Result<Optimised, Abandoned> {
    let body = &mut linked.body;
    let (nodes, mut checker) = (body.graph.len(), Checker::new(request, body));
    checker.after("linking", body)?;
    if request.specs.iter().any(|spec| spec.width == Width::Bit) {
        let check = |graph: &Graph| check(request, graph.len() > 2 * effort::MOST_NODES);
        findings.recovered = pack::pack(
            body,
            &pack::Settings { finds_circuits: request.passes.has(Pass::Circuits), check: &check },
        )?;
        checker.after("packing", body)?;
    }
    let may_go_on = |graph: &Graph| check(request, graph.len() > effort::MOST_NODES).is_ok();
    let recovered = &mut findings.recovered;
    checker.run(Pass::Jumps, body, |body| recovered.threaded_jumps = jumps::thread(body, log))?;
    checker.run(Pass::Loops, body, |body| loops::close_all(body, recovered, log, may_go_on))?;
    checker.run(Pass::CountChecks, body, |body| recovered.unchecked_loops = loops::check_once(body, log))?;
    checker.run(Pass::Switches, body, |body| recovered.switches = switches::gather(body, log))?;
    findings.claim.has_closed_loops =
        findings.recovered.closed_loops + findings.recovered.shortened_loops > 0;
    polls::place(body, polls::Checks::FuelAndAlarm);
    checker.after("placing polls", body)?;

    checker.run(Pass::DeadCode, body, dead_code::sweep)?;
    if !findings.recovered.carry_loops.is_empty() {
        checker.run(Pass::Postpone, body, |body| postpone::last_rounds(body, log))?;
    }
    checker.run(Pass::Copies, body, |body| _ = copies::widen(body))?;
    findings.effort += (body.graph.len() - nodes) as u64 * effort::PER_NODE;
    Ok(Optimised(linked))
}

fn generate(
    request: &Request,
    optimised: Optimised,
    mut findings: Findings,
    region: RegionId,
    backend: &mut Backend,
    showing: &Showing,
) -> Result<Compiled, Abandoned> {
    let Optimised(Linked { body, margins }) = optimised;
    let operations = body.operations();
    findings.effort += operations as u64 * effort::PER_OPERATION + effort::PER_REGION;
    // A back end cannot be interrupted, so it gets only what it will finish in time.
    check(request, findings.effort > request.most_effort)?;
    let text = (showing.listing == Some(Listing::Ir)).then(|| Listed::Text(ir::print(&body, showing.place)));
    let (code, listing) = backend.generate(body, region, showing)?;
    Ok(Compiled { code, operations, margins, findings, listing: text.or(listing) })
}

/// Looks at the IR after each pass.
struct Checker<'a> {
    request: &'a Request<'a>,
    #[cfg(any(test, fuzzing))]
    oracle: Option<super::oracle::Oracle>,
}

impl<'a> Checker<'a> {
    fn new(request: &'a Request<'a>, _body: &mut Body) -> Self {
        Self {
            request,
            #[cfg(any(test, fuzzing))]
            oracle: (request.samples > 0)
                .then(|| super::oracle::Oracle::new(_body, request.specs, request.layout, request.samples)),
        }
    }

    /// Runs a pass, unless it is switched off.
    fn run(&mut self, pass: Pass, body: &mut Body, work: impl FnOnce(&mut Body)) -> Result<(), Abandoned> {
        if !self.request.passes.has(pass) {
            return Ok(());
        }
        work(body);
        self.after(pass.name(), body)
    }

    fn after(&mut self, stage: &str, body: &mut Body) -> Result<(), Abandoned> {
        verify(stage, || ir::verify(body))?;
        #[cfg(any(test, fuzzing))]
        verify(stage, || self.oracle.as_mut().map_or(Ok(()), |oracle| oracle.check(body)))?;
        check(self.request, false)
    }
}

fn check(request: &Request, is_too_hard: bool) -> Result<(), Abandoned> {
    match ((request.is_cancelled)(), is_too_hard) {
        (true, _) => Err(Abandoned::Cancelled),
        (_, true) => Err(Abandoned::TooHard),
        _ => Ok(()),
    }
}

/// Compiling changes nothing of the run, so even a bug that makes it panic only leaves the code to a lower tier.
pub fn shielded<T>(work: impl FnOnce() -> Result<T, Abandoned>) -> Result<T, Abandoned> {
    #[cfg(all(feature = "web-engine", panic = "abort"))]
    let outcome = super::backend::wasm::browser::catch_trap(work);
    #[cfg(not(all(feature = "web-engine", panic = "abort")))]
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).ok();
    outcome.unwrap_or_else(|| Err(Abandoned::Failed("the compiler has a bug".to_owned())))
}

pub fn verify(stage: &str, verifier: impl FnOnce() -> Result<(), String>) -> Result<(), Abandoned> {
    if VERIFIES {
        verifier().map_err(|problem| Abandoned::Failed(format!("after {stage}, {problem}")))
    } else {
        Ok(())
    }
}

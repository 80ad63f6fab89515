//! What a time step takes from the steps before it: its length, its tolerance and its CFL number.

use super::history::History;
use super::vectors::squares;
use crate::algebra::{MirroredVector, threads};
use crate::case::TimeStepping;
use crate::device::OffloadedFlow;
use crate::error::{Error, ErrorKind, Result, rounded};
use crate::fem::Advection;
use crate::physics::FlowEquations;

/// Steps aim at this share of `time.cfl`. They keep their length while they stay between the next share and the whole,
/// since a new length costs a new preconditioner.
const AIM: f64 = 0.9;
const LEAST_SHARE: f64 = 0.75;
/// A step that ends above this share is taken again, shorter.
const MOST_SHARE: f64 = 1.1;
/// Of one step over the last. BDF2 is stable up to 1 + √2.
const MOST_GROWTH: f64 = 1.5;
/// In a step that changes a smaller share of the flow, the tolerance shrinks with that share.
const SHORT: f64 = 0.01;
/// The least residual that is asked for unless the case does.
const TIGHTEST: f64 = 1e-14;

/// The cell widths that a velocity crosses in one step at most, with a quadratic cell counting as two.
pub fn cfl(equations: &FlowEquations, velocity: &MirroredVector, step: f64) -> f64 {
    let (terms, space) = (&equations.terms, equations.space());
    let on_host = || {
        let velocities = Advection::picard(velocity.clone(), 1.0).momenta(terms);
        threads::max(velocities.len(), |cell| {
            terms.straight(cell).0.iter().fold(0.0, |most: f64, grad| most.max(grad.dot(&velocities[cell]).abs()))
        })
    };
    let rate = OffloadedFlow::on_cells(velocity, terms).map_or_else(on_host, |w| w.crossing_rate(terms));
    space.element.degree() as f64 * step / terms.units.length * space.communicator().max(rate)
}

/// Of the next step.
pub fn length(stepping: &TimeStepping, equations: &FlowEquations, history: &History) -> f64 {
    let Some(target) = stepping.cfl else { return stepping.step };
    let last = history.clock.lengths.first().copied().unwrap_or(stepping.step);
    let length = match cfl(equations, &history.levels[0], last) / target {
        share if (LEAST_SHARE..=1.0).contains(&share) => last,
        share => last * (AIM / share).min(MOST_GROWTH),
    };
    // The last two steps share what is left.
    let (length, rest) = (length.min(stepping.step), stepping.end - history.clock.time);
    if rest <= length * (1.0 + 1e-9) { rest } else { length.min(rest / 2.0) }
}

/// The length with which a step that has reached this CFL number is to be taken again, if it is.
pub fn shorter(stepping: &TimeStepping, length: f64, cfl: f64) -> Result<Option<f64>> {
    let Some(share) = stepping.cfl.map(|target| cfl / target).filter(|&share| share > MOST_SHARE) else {
        return Ok(None);
    };
    match length * AIM / share {
        length if length > 1e-12 * stepping.end => Ok(Some(length)),
        length => {
            Err(Error::not_converged(format!("to keep `time.cfl`, the step would shrink to {}", rounded(length)))
                .help("the flow may have blown up; lower `time.cfl`, or refine the mesh"))
        }
    }
}

/// The case's tolerance, or less in a short step. The residual's unit is the whole momentum, and the pressure has only
/// the step's change in it.
pub fn tolerance(
    equations: &FlowEquations,
    history: &History,
    step: f64,
    of_case: f64,
    warnings: &mut Vec<String>,
) -> f64 {
    if equations.fluid.transient_density == 0.0 {
        return of_case;
    }
    let change = relative_change(equations, history, step);
    if change < 100.0 * TIGHTEST && !history.is_starting() {
        warnings
            .push("`time.step` is so short that double precision cannot resolve the pressure and the forces".into());
    }
    (of_case * change / SHORT).max(TIGHTEST).min(of_case)
}

/// The share of the flow that the forces of one step could change: by convection or diffusion across the domain, or as
/// they did in the last step.
fn relative_change(equations: &FlowEquations, history: &History, step: f64) -> f64 {
    let (space, fluid, now) = (equations.space(), &equations.fluid, &history.levels[0]);
    let (length, before) = (space.mesh.extent(), history.levels.get(1).filter(|_| !history.is_starting()));
    let [square, change] = squares(space.communicator(), now, before.unwrap_or(now));
    let speed = (square / space.communicator().count(now.len()) as f64).sqrt();
    let rate = (fluid.density * speed + equations.terms.units.viscosity / length) / (fluid.transient_density * length);
    if before.is_some() && speed == 0.0 { 1.0 } else { (step * rate).max((change / square).sqrt()) }
}

/// As messages name a step.
pub fn place(number: usize, time: f64) -> String {
    format!("in step {number}, at t = {}", rounded(time))
}

/// The error of a run, from that of a step.
pub fn failure(error: Error, place: &str, cfl: f64, density: f64) -> Error {
    let help = "take a shorter `time.step`, or a finer mesh";
    let what = match density > 0.0 {
        true => format!("the run failed {place}, at a CFL number of {}", rounded(cfl)),
        false => format!("the run failed {place}"),
    };
    match error.kind() {
        ErrorKind::Resource | ErrorKind::Interrupted => error,
        // Without convection nothing grows by itself, so the data are at fault.
        ErrorKind::Input if density == 0.0 => error.during(&what),
        ErrorKind::Input => Error::not_converged("the flow has blown up").during(&what).help(help),
        ErrorKind::NotConverged if density > 0.0 && cfl > 1.0 => error.during(&what).more_help(help),
        ErrorKind::NotConverged => error.during(&what),
    }
}

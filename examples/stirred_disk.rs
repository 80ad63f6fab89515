//! A case built in code: a closure stirs the fluid in a disk with Navier slip, and each step's torque is followed.
//!
//! `cargo run --release --example stirred_disk` writes into `results/stirred-disk`.

use slipflow::case::{Boundary, Fluid, MeshSettings, Time, Value};
use slipflow::{Case, Options, Phase, Session};
use std::ops::ControlFlow;

/// The force of a paddle that circles at half the radius.
fn paddle([x, y, _]: [f64; 3], time: f64) -> [f64; 2] {
    let (sin, cos) = time.sin_cos();
    let push = 5.0 * (-30.0 * ((x - 0.5 * cos).powi(2) + (y - 0.5 * sin).powi(2))).exp();
    [-sin * push, cos * push]
}

fn main() -> slipflow::Result<()> {
    let force = [0, 1].map(|axis| Value::field_in_time(move |point, time| paddle(point, time)[axis]));
    let mut case = Case::new(MeshSettings::disk(1.0, 32), Fluid::navier_stokes(0.01, 1.0).with_force(force))
        .with_boundary("wall", Boundary::navier_slip(0.2));
    case.title = Some("A stirred disk".into());
    case.time = Some(Time::new(0.02, 4.0));

    let mut session = Session::new(&Options::default())?;
    session.on_progress(|progress| {
        if let Some(step) = progress.step.as_ref().filter(|step| progress.phase == Phase::Step && step.number % 25 == 0)
        {
            println!("t = {:.1}: the torque on the wall is {:.4}", step.time, step.boundaries["wall"].torque[2]);
        }
        ControlFlow::Continue(())
    });
    let solution = session.run(&case, "results/stirred-disk")?;

    let fastest = solution.fields().velocity.iter().map(|[u, v, _]| u.hypot(*v)).fold(0.0, f64::max);
    println!("the greatest speed is {fastest:.3}; in the centre, the flow is {:.3?}", solution.at([0.0; 3]));
    Ok(())
}

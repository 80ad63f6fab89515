//! The drag on a sphere in a duct, from free slip to no slip. All solves share one mesh and one device.
//!
//! `cargo run --release --example slip_sweep`

use slipflow::{Case, Options, Session};

fn main() -> slipflow::Result<()> {
    let mut case = Case::load("channel", &[])?;
    let mut session = Session::new(&Options::default())?;

    println!("slip length    drag  iterations  seconds");
    for length in [f64::INFINITY, 1.0, 0.3, 0.1, 0.03, 0.01, 0.0] {
        case.boundary["sphere"].slip_length = Some(length.into());
        let solution = session.solve(&case)?;
        let (drag, summary) = (solution.boundary("sphere")?.force[0], solution.summary());
        println!("{length:11} {drag:7.4} {:11} {:8.3}", summary.solver.iterations, summary.seconds.total);
    }
    Ok(())
}

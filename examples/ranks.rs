//! A sweep in which each half of the ranks solves cases of its own, on a communicator of its own.
//!
//! `cargo build --release --features mpi --example ranks && mpirun -n 4 target/release/examples/ranks`

use slipflow::mpi::topology::{Color, Communicator};
use slipflow::mpi::{Threading, initialize_with_threading};
use slipflow::{Case, DeviceKind, Options, Session};

fn main() -> slipflow::Result<()> {
    let (universe, _) = initialize_with_threading(Threading::Serialized).expect("MPI starts once");
    let half = universe.world().rank() % 2;
    let team = universe.world().split_by_color(Color::with_value(half)).expect("each rank has a colour");

    let mut case = Case::load("channel", &[])?;
    let mut session = Session::new(&Options::on(DeviceKind::Cpu).with_ranks(&team)?)?;
    for length in [1.0, 0.1, 0.01, 0.0].into_iter().skip(half as usize).step_by(2) {
        case.boundary["sphere"].slip_length = Some(length.into());
        let drag = session.solve(&case)?.boundary("sphere")?.force[0];
        if team.rank() == 0 {
            println!("slip length {length}: drag {drag:.4} on {} ranks", team.size());
        }
    }
    Ok(())
}

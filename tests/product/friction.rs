//! Tresca walls.

use crate::*;
use std::f64::consts::PI;

#[test]
fn a_floor_sticks_exactly_and_converges_in_a_bounded_number_of_steps() {
    for (element, wanted) in ELEMENTS.into_iter().zip([2.0, 1.0]) {
        let levels = ["[16, 8]", "[32, 16]", "[128, 64]"]
            .map(|cells| solve("threshold", &[element, &format!("mesh.cells={cells}")]));
        assert!((h1_error(&levels[0]) / h1_error(&levels[1])).log2() > wanted - 0.1);
        for summary in &levels {
            assert!(
                summary.probes[0].velocity[0].abs() < 1e-14 && summary.solver.nonlinear_iterations <= 16,
                "{summary:?}"
            );
        }
        assert_near(&[levels[2].probes[1].velocity[0]], &[0.125], 0.01);
        assert_near(&[levels[2].boundaries["floor"].slipping_fraction.unwrap()], &[0.5], 0.15);
    }
}

#[test]
fn a_round_wall_carries_its_threshold_and_no_more() {
    // Without slip, the outer wall's shear stress is 2/3.
    for (threshold, stress, slipping) in [(0.5, 0.5, 1.0), (0.7, 2.0 / 3.0, 0.0)] {
        let on = solve("couette", &[&format!("boundary.outer={{type='tresca', threshold={threshold}}}")]).boundaries;
        assert_near(&[on["outer"].torque[2], on["inner"].torque[2]], &[8.0 * PI * stress, -8.0 * PI * stress], 2e-4);
        assert_eq!(on["outer"].slipping_fraction, Some(slipping));
    }
}

#[test]
fn friction_in_3d_is_bounded_by_a_disk_and_opposes_the_slip() {
    let walls = "boundary.walls={on='ymin', type='tresca', threshold=1, velocity=[-5, 0, 1]}";
    let lid = "boundary.lid={on='ymax', type='velocity', velocity=[0, 0, 13]}";
    for element in ELEMENTS {
        let summary =
            solve("film", &[walls, lid, element, "boundary.ends.pressure_drop=0", "output.probes=[[1, -1, 1]]"]);
        assert_near(&summary.boundaries["walls"].force[..], &[40.0 / 13.0, 0.0, 96.0 / 13.0], 1e-6);
        assert_near(&summary.probes[0].velocity, &[-10.0 / 13.0, 0.0, 13.0 - 24.0 / 13.0], 1e-6);
    }
}

#[test]
fn friction_alone_holds_a_flow_that_could_move_as_a_whole() {
    let disk = [
        "boundary.wall={type='tresca', threshold=0.05}",
        "exact.manufacture=false",
        "fluid.force=['y*(3*x - 0.05)', '2*x^2']",
    ];
    let disk = [&disk[..], &["mesh.cells=8", "output.probes=[[1, 1]]"]].concat();
    let film = vec![
        "boundary.walls={on=['ymin', 'ymax'], type='tresca', threshold='1.1 + 0.8*sin(pi*x)'}",
        "mesh.cells=[8, 3, 2]",
    ];
    for (name, changes) in [("disk", disk), ("film", film)] {
        let [direct, gmres, minres] = ["solver.method=direct", "solver.method=gmres", "solver.method=minres"]
            .map(|method| solve(name, &[&changes[..], &[method]].concat()).probes.remove(0).velocity);
        assert_near(&[gmres, minres].concat(), &direct.repeat(2), 1e-6);
    }
}

#[test]
fn a_mistaken_threshold_is_refused() {
    for (keys, words) in [
        ("threshold='1 - x'", &["threshold", "zero or positive"][..]),
        ("slip_length=1", &["needs its threshold"]),
        ("threshold=0.9", &["net force of 16", "at most 14.4", "raise"]),
        ("threshold=2, method='nitsche'", &["has no `method`"]),
    ] {
        assert_mentions(
            &complaint("film", &[&format!("boundary.walls={{on=['ymin', 'ymax'], type='tresca', {keys}}}")]),
            words,
        );
    }
}

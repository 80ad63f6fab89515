//! Exact solutions, orders of convergence, and published values.

use crate::*;
use std::f64::consts::PI;

#[test]
fn a_quadratic_flow_is_exact_on_every_device_with_each_wall_s_own_force() {
    for device in DEVICES {
        let summary = solve_on(device, "slit", &[]);
        assert!(h1_error(&summary) < 1e-9 && summary.errors.as_ref().unwrap().pressure_l2 < 1e-8, "{summary:?}");
        let on = &summary.boundaries;
        assert_near(&[on["inlet"].flux, on["outlet"].flux, on["sides"].flux], &[-4.0 / 3.0, 4.0 / 3.0, 0.0], 1e-10);
        assert_near(&[on["walls"].force, on["inlet"].force].concat(), &[24.0, 0.0, 0.0, -24.0, 0.0, 0.0], 1e-9);
        assert_near(&[on["walls"].area, on["walls"].torque[1], on["sides"].force[0]], &[6.0, 12.0, 0.0], 1e-9);
    }
}

#[test]
fn a_given_traction_is_met() {
    let summary = solve("slit", &["boundary.outlet.type=traction", "boundary.outlet.traction=[0, '-4*y', 0]"]);
    assert!(h1_error(&summary) < 1e-9);
}

#[test]
fn errors_fall_at_the_optimal_orders() {
    for (name, cells, viscosity) in [
        ("disk", ["16", "32"], "1"),
        ("disk", ["16", "32"], "exp(x)"),
        ("ball", ["8", "16"], "1"),
        ("cube", ["[6, 6, 6]", "[12, 12, 12]"], "1"),
    ] {
        let errors =
            |cells| solve(name, &[&format!("mesh.cells={cells}"), &format!("fluid.viscosity={viscosity}")]).errors;
        let [coarse, fine] = cells.map(|cells| errors(cells).unwrap());
        let ratios =
            [coarse.velocity_l2 / fine.velocity_l2, coarse.strain / fine.strain, coarse.pressure_l2 / fine.pressure_l2];
        let [velocity, strain, pressure] = ratios.map(f64::log2);
        assert!(
            velocity > 2.8 && strain > 1.9 && pressure > 1.8,
            "{name}, {viscosity}: {velocity} {strain} {pressure}"
        );
    }
}

#[test]
fn the_ball_beats_the_errors_of_baensch_and_deckelnick() {
    for (cells, published) in [("mesh.cells=8", 0.4530), ("mesh.cells=16", 0.1224)] {
        let summary = solve("ball", &[cells]);
        assert!(h1_error(&summary) < published && summary.warnings.is_empty());
        assert_eq!(summary.solver.free_rigid_motions, 3);
    }
}

#[test]
fn the_shell_has_the_velocity_of_kramer_davies_and_wilson() {
    assert_near(&solve("shell", &[]).probes[0].velocity, &[-4.5165e-4, -2.7099e-4, -4.7492e-3], 3e-3);
}

#[test]
fn the_forces_on_the_channel_balance() {
    let on = solve("channel", &[]).boundaries;
    assert_near(
        &[on["sphere"].force[0] + on["walls"].force[0] + on["outlet"].force[0]],
        &[-on["inlet"].force[0]],
        1e-6,
    );
    assert_near(&[on["sphere"].area], &[4.0 * PI * 0.09], 1e-4);
    assert_near(&[on["outlet"].flux], &[16.0 / 9.0], 1e-4);
}

#[test]
fn couette_flow_has_its_torque() {
    let on = solve("couette", &[]).boundaries;
    assert_near(&[on["inner"].torque[2], on["outer"].torque[2]], &[-16.0 * PI / 3.0, 16.0 * PI / 3.0], 1e-4);
}

#[test]
fn a_free_rotation_is_left_without_momentum() {
    let spinning = "exact.velocity=['x*(4 - x^2 - 3*y^2)/4 - y', '-y*(4 - 3*x^2 - y^2)/4 + x']";
    let [plain, spinning] =
        [&[][..], &[spinning]].map(|changes| solve("disk", &[changes, &["output.probes=[[1, 0.5]]"]].concat()));
    assert_eq!(spinning.solver.free_rigid_motions, 1);
    assert_near(&spinning.probes[0].velocity, &plain.probes[0].velocity, 1e-9);
}

#[test]
fn no_load_gives_no_flow() {
    let summary = solve("couette", &["boundary.inner.velocity=[0, 0]", "output.probes=[[1.5, 0]]"]);
    assert_eq!((summary.solver.iterations, summary.solver.residual), (0, 0.0));
    assert_eq!(summary.probes[0].velocity, [0.0; 2]);
}

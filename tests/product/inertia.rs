//! Navier–Stokes flow.

use crate::commands::{json, program, refusal};
use crate::*;
use std::path::Path;

#[test]
fn every_form_has_its_order_and_newton_s_method_converges_quadratically() {
    for (form, viscous) in [("skew", "stress"), ("rotational", "curl"), ("convective", "gradient")] {
        for (element, wanted) in ELEMENTS.into_iter().zip([2.0, 1.0]) {
            let changes = [&format!("method.convection={form}"), &format!("method.viscous_form={viscous}"), element];
            assert!(order("wake", &changes, ["[8, 8]", "[16, 16]"]) > wanted - 0.1, "{changes:?}");
            assert!(
                solve("wake", &[&changes[..], &["solver.tolerance=1e-12"]].concat()).solver.nonlinear_iterations <= 5
            );
        }
    }
}

#[test]
fn every_wall_law_keeps_its_order_with_inertia() {
    let slip = ["'strong'", "'nitsche'", "'multiplier', bubbles=true", "'penalty'"]
        .map(|method| format!("boundary.wall={{type='slip', flux=0, method={method}}}"));
    let mut cases: Vec<_> = slip.iter().map(|wall| ("round-wall", wall.as_str(), ["16", "32"])).collect();
    cases.push(("weak-channel", "boundary.walls.method=multiplier", ["[24, 8]", "[48, 16]"]));
    cases.push(("threshold", "boundary.floor.threshold=2", ["[16, 8]", "[32, 16]"]));
    for (name, wall, cells) in cases {
        for (element, wanted) in ELEMENTS.into_iter().zip([2.0, 1.0]) {
            let found = order(name, &[INERTIA, "fluid.density=15", wall, element, "solver.method=gmres"], cells);
            assert!(found > wanted - 0.1, "{name}, {wall}, {element}: {found}");
        }
    }
}

#[test]
fn the_devices_agree_on_newton_s_matrix_and_on_the_flow() {
    for element in ELEMENTS {
        let line = format!(
            "compare ball --device gpu --set mesh.cells=4 --set solver.tolerance=1e-11 --set {INERTIA} --set fluid.density=8 --set {element}"
        );
        let differences = &json(&mut program(Path::new("."), &line))["differences"];
        for (key, most) in [("matrix", 2e-6), ("operator", 2e-6), ("velocity", 1e-8), ("pressure", 1e-7)] {
            assert!(differences[key].as_f64().unwrap() < most, "{element}: {differences}");
        }
    }
    let [free, assembled] = ["solver.operator=matrix-free", "solver.operator=assembled"]
        .map(|operator| solve_on(DeviceKind::Gpu, "wake", &[operator]));
    assert_near(&[h1_error(&assembled)], &[h1_error(&free)], 1e-6);
}

#[test]
fn the_cylinder_has_the_benchmark_s_drag_lift_and_pressure_difference() {
    let Summary { boundaries, probes, solver, .. } = solve("cylinder", &[]);
    assert_near(&[500.0 * boundaries["cylinder"].force[0]], &[5.579_535_23], 1e-4);
    assert_near(&[500.0 * boundaries["cylinder"].force[1]], &[0.010_618_95], 1e-2);
    assert_near(&[probes[0].pressure - probes[1].pressure], &[0.117_520_17], 2e-3);
    assert!(solver.nonlinear_iterations <= 6 && solver.iterations <= 260, "{solver:?}");
}

#[test]
fn the_cavity_is_reached_from_rest() {
    let probes = solve("cavity", &["mesh.cells=[32, 32]", "solver.method=gmres"]).probes;
    assert_near(
        &[probes[0].velocity[0], probes[1].velocity[1], probes[2].velocity[1]],
        &[-0.388_57, 0.376_94, -0.527_08],
        5e-3,
    );
}

#[test]
fn sparse_lu_takes_over_from_a_slow_gmres() {
    let solver = solve("cavity", &["mesh.cells=[34, 34]", "define.Re=3200"]).solver;
    assert!(solver.method == slipflow::case::SolverMethod::Direct && solver.iterations > 400, "{solver:?}");
}

#[test]
fn the_steps_do_not_depend_on_the_units() {
    let small = ["mesh.scale=1e-6", "fluid.viscosity=1e-3", "fluid.density=1e3", "boundary.lid.velocity=[100, 0]"];
    let common = ["mesh.cells=[12, 12]", "solver.method=gmres", "output.probes=[]", "define.Re=100"];
    let [plain, small] = [&[][..], &small].map(|changes| solve("cavity", &[&common, changes].concat()));
    assert!(plain.solver.iterations.abs_diff(small.solver.iterations) <= 2);
    assert_near(&small.boundaries["lid"].force, &plain.boundaries["lid"].force.map(|force| 10.0 * force), 1e-6);
}

#[test]
fn where_no_steady_flow_is_found_the_last_one_is_saved_apart() {
    let folder = tempfile::tempdir().unwrap();
    let message =
        refusal(&mut program(folder.path(), "run cavity --set define.Re=1e7 --set mesh.cells=[6,6] --out here"), 3);
    assert_mentions(&message, &["Reynolds number of", "[time]", "last-converged"]);
    let saved = std::fs::read_to_string(folder.path().join("here/last-converged/summary.json")).unwrap();
    let saved: Summary = serde_json::from_str(&saved).unwrap();
    assert!(
        !saved.solver.converged
            && saved.solver.residual <= 1e-8
            && saved.warnings[0].contains("not the case's solution")
    );
    assert!(
        folder.path().join("here/last-converged/solution.vtu").exists()
            && !folder.path().join("here/summary.json").exists()
    );
    program(folder.path(), "run cavity --set define.Re=1 --set mesh.cells=[6,6] --out here").assert().success();
    assert!(!folder.path().join("here/last-converged").exists());
    let error = try_on(DeviceKind::Cpu, "cavity", &["define.Re=1e7", "mesh.cells=[6, 6]"]).unwrap_err();
    assert_eq!(error.kind(), slipflow::ErrorKind::NotConverged);
}

#[test]
fn what_a_form_or_solver_cannot_do_is_refused_with_the_reason() {
    assert_mentions(&complaint("wake", &["solver.method=minres"]), &["symmetric", "`gmres`"]);
    assert_mentions(
        &complaint("ball", &["method.viscous_form=curl"]),
        &["boundary.wall.type", "shear stress", "\"stress\""],
    );
    assert_mentions(
        &complaint("wake", &["method.viscous_form=gradient", "fluid.viscosity=1 + x"]),
        &["constant", "`stress`"],
    );
}

//! The linear solvers: that they agree, and what they cost in iterations.

use crate::*;
use slipflow::ErrorKind;

#[test]
fn every_method_operator_and_device_gives_the_same_flow() {
    for (name, mesh, probe) in [("ball", "mesh.cells=4", "[[0.3, 0.2, 0.4]]"), ("disk", "mesh.cells=12", "[[1, 0.5]]")]
    {
        let common = [mesh, "solver.tolerance=1e-12", &format!("output.probes={probe}")];
        let wanted = solve_on(DeviceKind::Reference, name, &common).probes.remove(0);
        for device in DEVICES {
            for change in
                ["solver.method=gmres", "solver.method=minres", "solver.method=direct", "solver.operator=assembled"]
            {
                let summary = solve_on(device, name, &[&common[..], &[change]].concat());
                assert_near(&summary.probes[0].velocity, &wanted.velocity, 1e-9);
                assert_near(&[summary.probes[0].pressure], &[wanted.pressure], 1e-7);
                assert!(summary.solver.residual <= 1e-12);
            }
        }
    }
}

#[test]
fn iterations_stay_bounded() {
    for (method, most) in [("solver.method=gmres", 35), ("solver.method=minres", 60)] {
        for (name, cells) in
            [("ball", ["mesh.cells=12", "mesh.cells=24"]), ("disk", ["mesh.cells=64", "mesh.cells=128"])]
        {
            let [coarse, fine] = cells.map(|cells| solve(name, &[method, cells]).solver.iterations);
            assert!(fine <= most && fine as f64 <= 1.25 * coarse as f64, "{name}, {method}: {coarse}, then {fine}");
        }
    }
}

#[test]
fn a_long_pipe_takes_no_more_iterations_than_a_short_one() {
    let long = solve("pipe", &[]);
    let short = solve("pipe", &["mesh.length=10", "mesh.cells=[4, 20]", "output.probes=[]"]);
    assert!(long.solver.iterations <= 70.min(short.solver.iterations + 15), "{:?} {:?}", long.solver, short.solver);
    assert_near(&long.probes[0].velocity, &[1.0, 0.0, 0.0], 0.01);
    assert_near(&[long.probes[0].pressure], &[800.0], 0.01);
}

#[test]
fn sparse_lu_needs_only_a_step_or_two() {
    let solver = solve("disk", &[]).solver;
    assert!(solver.method == slipflow::case::SolverMethod::Direct && solver.iterations <= 2, "{solver:?}");
}

#[test]
fn results_repeat_bit_for_bit_on_any_number_of_threads() {
    for (device, cells) in [(DeviceKind::Cpu, "mesh.cells=16"), (DeviceKind::Gpu, "mesh.cells=6")] {
        let [one, three] = [1, 3].map(|threads| {
            let mut options = Options::default();
            (options.device, options.threads) = (device, Some(threads));
            let summary = slipflow::solve(&Case::load("ball", &[cells]).unwrap(), &options).unwrap().summary().clone();
            format!("{:?}", (summary.solver, summary.errors, summary.probes, summary.boundaries))
        });
        assert_eq!(one, three);
    }
}

#[test]
fn a_tolerance_below_rounding_ends_with_a_warning() {
    let summary = solve("ball", &["mesh.cells=4", "solver.tolerance=1e-30"]);
    assert!(summary.solver.residual < 1e-13 && summary.solver.iterations < 200, "{:?}", summary.solver);
    assert_mentions(&summary.warnings.concat(), &["double precision can show no less"]);
}

#[test]
fn problems_without_a_solution_are_refused_with_their_numbers() {
    for (name, changes, words) in [
        ("slit", &["boundary.outlet.type=no-slip"][..], &["flux is -1.33333", "`inlet`"][..]),
        ("disk", &["exact.manufacture=false", "fluid.force=['-y', 'x']"], &["torque of 25.13"]),
        (
            "disk",
            &["exact.manufacture=false", "fluid.force=[0, -1]", "boundary.wall={type='traction'}"],
            &["force of 12.56"],
        ),
        ("slit", &["solver.method=minres"], &["symmetric", "`outlet`"]),
    ] {
        let error = try_on(DeviceKind::Cpu, name, changes).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Input);
        assert_mentions(&error.to_string(), words);
    }
}

#[test]
fn a_slow_flow_does_not_drown_in_a_hydrostatic_load() {
    let slow = ["mesh.cells=[8, 8]", "boundary.lid.velocity=[1e-9, 0]", "solver.method=gmres"];
    let [heavy, weightless] = ["fluid={viscosity=1e-3, force=[0, -9810]}", "fluid={viscosity=1e-3}"]
        .map(|fluid| solve("cavity", &[&slow[..], &[fluid, "output.probes=[[0.5, 0.7]]"]].concat()));
    assert_near(&heavy.probes[0].velocity, &weightless.probes[0].velocity, 1e-7);
    assert_sound(&heavy);
}

#[test]
fn a_spurious_flow_under_a_hydrostatic_load_is_estimated() {
    // This force is a gradient, so that only the inner wall drives a flow.
    let changes = ["fluid.force=['-g*x', '-g*y']", "mesh.cells=[4, 32]", "boundary.outer.type=slip", "define.g=1e5"];
    let case = Case::load(case_path("couette"), &changes).unwrap();
    let solution = slipflow::solve(&case, &Options::on(DeviceKind::Cpu)).unwrap();
    let fields = solution.fields();
    let error = |(at, u): (&[f64; 3], &[f64; 3])| (u[0] + at[1]).hypot(u[1] - at[0]);
    let error = fields.points.iter().zip(&fields.velocity).map(error).fold(0.0, f64::max);
    let estimate = solution.summary().warnings[0].split("about ").nth(1).unwrap().split(',').next().unwrap();
    assert!((0.2..5.0).contains(&(estimate.parse::<f64>().unwrap() / error)), "{estimate} for {error}");
    assert!(solve("couette", &[&changes[..], &["define.g=10"]].concat()).warnings.is_empty());
}

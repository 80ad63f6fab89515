//! Flows in time.

use crate::*;
use std::f64::consts::PI;

/// A small turbulent channel.
pub const CHANNEL: [&str; 3] = ["mesh.cells=[3, 4, 3]", "time.end=0.024", "statistics.start=0.008"];

/// Of the velocity's and the pressure's error, as the step is halved.
fn orders_in_time(changes: &[&str]) -> [f64; 2] {
    let [long, short] =
        ["time.step=0.04", "time.step=0.02"].map(|step| solve("swing", &[changes, &[step]].concat()).errors.unwrap());
    [long.velocity_l2 / short.velocity_l2, long.pressure_l2 / short.pressure_l2].map(f64::log2)
}

#[test]
fn steps_are_of_second_order_with_every_boundary_and_element() {
    let side = |keys: &str| {
        format!("boundary={{side={{on='xmax', {keys}}}, rest={{on=['xmin', 'ymin', 'ymax'], type='velocity'}}}}")
    };
    for keys in [
        "type='velocity'",
        "type='traction'",
        "type='pressure', total=true",
        "type='slip', slip_length='1 + t'",
        "type='slip', method='nitsche'",
        "type='slip', method='multiplier', multiplier='p1', bubbles=true",
    ] {
        for element in ELEMENTS {
            let found = orders_in_time(&[&side(keys), element, "solver.method=gmres"]);
            assert!(found.iter().all(|order| (1.85..2.3).contains(order)), "{keys}, {element}: {found:?}");
        }
    }
    for method in ["solver.method=minres", "solver.method=direct", "solver.operator=assembled"] {
        assert!(orders_in_time(&["fluid.equations=stokes", method])[1] > 1.85, "{method}");
    }
}

#[test]
fn a_pulsating_pipe_has_womersley_s_flow() {
    let summary = solve("pulsating-pipe", &["mesh.cells=[10, 2]", "time.end=0.25"]);
    // The flow's own norm is about 1.4.
    assert!(summary.errors.unwrap().velocity_l2 < 5e-3 && summary.solver.iterations < 50 * 25, "{:?}", summary.solver);
    assert_eq!(summary.time.map(|time| (time.steps, time.end)), Some((50, 0.25)));
}

#[test]
fn a_force_speeds_a_free_fluid_up_as_a_whole() {
    let changes = [
        "boundary.walls.slip_length=inf",
        "boundary.ends.pressure_drop=4*t",
        "fluid.density=2",
        "time={step=0.01, end=1}",
        "mesh.cells=[2, 2, 2]",
    ];
    assert_near(&solve("film", &changes).probes[0].velocity, &[0.25, 0.0, 0.0], 1e-3);
}

#[test]
fn a_tresca_wall_brings_a_sliding_fluid_to_rest() {
    let walls = "boundary.walls={on=['ymin', 'ymax'], type='tresca', threshold=0.5}";
    let changes = [
        walls,
        "boundary.ends.pressure_drop=0",
        "mesh.cells=[1, 6, 1]",
        "time={step=0.05, end=0.5, initial=[1, 0, 0]}",
    ];
    // While it slips, the walls take their threshold from its momentum.
    let sliding = solve("film", &changes).boundaries;
    assert_near(&[sliding["ends"].flow_rate.unwrap(), sliding["walls"].force[0]], &[3.0, 8.0], 1e-6);
    assert_eq!(
        solve("film", &[&changes[..], &["time.end=2.5"]].concat()).boundaries["walls"].slipping_fraction,
        Some(0.0)
    );
}

#[test]
fn long_steps_lead_to_the_steady_flow() {
    let common = ["mesh.cells=[12, 12]", "define.Re=100", "solver.method=gmres"];
    let [steady, marched] =
        [&[][..], &["time={step=1, end=50}"]].map(|changes| solve("cavity", &[&common, changes].concat()));
    assert_near(&marched.probes[0].velocity, &steady.probes[0].velocity, 1e-4);
    assert!(marched.time.unwrap().cfl > 10.0);
}

#[test]
fn the_devices_and_the_two_drivings_agree_on_a_turbulent_channel() {
    let changes = [&CHANNEL[..], &["solver.tolerance=1e-10", "output.probes=[[1, 0.5, 1]]"]].concat();
    let [wanted, cpu, gpu] =
        DEVICES.map(|device| solve_on(device, "turbulent-channel", &changes).probes.remove(0).velocity);
    let by_pressure =
        solve("turbulent-channel", &[&changes[..], &["define.by_pressure=1"]].concat()).probes.remove(0).velocity;
    assert_near(&[cpu, gpu, by_pressure].concat(), &wanted.repeat(3), 1e-7);
}

#[test]
fn the_damping_of_eddies_between_periodic_sides_is_the_same_on_a_gpu() {
    let changes = [&CHANNEL[..], &["solver.tolerance=1e-10", "turbulence={model='smagorinsky', damping=300}"]].concat();
    let [cpu, gpu] = [DeviceKind::Cpu, DeviceKind::Gpu].map(|device| solve_on(device, "turbulent-channel", &changes));
    assert_near(&gpu.boundaries["walls"].force, &cpu.boundaries["walls"].force, 1e-7);
}

#[test]
fn grad_div_makes_the_convective_form_lose_less_momentum() {
    // The walls' force balances the driving one, less what the form loses and the fluid gains.
    let lost = |weight: &str, seed: &str| {
        let changes =
            [seed, "mesh.cells=[4, 6, 4]", "time.step=0.01", "solver.tolerance=1e-9", "statistics.start=0", weight];
        let [first, second, third] = ["time.end=0.2", "time.end=0.21", "time.end=0.22"]
            .map(|end| solve("turbulent-channel", &[&changes[..], &[end]].concat()).boundaries);
        let rates = [&first, &second, &third].map(|on| 2.0 * PI * on["along"].flow_rate.unwrap());
        let gain = (3.0 * rates[2] - 4.0 * rates[1] + rates[0]) / 0.02;
        (16.0 * PI * PI / 3.0 - third["walls"].force[0] - gain).abs()
    };
    // One start's loss swings widely from step to step.
    let of_starts =
        |weight: &str| ["time.seed=0", "time.seed=1", "time.seed=2"].iter().map(|seed| lost(weight, seed)).sum::<f64>();
    let [without, with] = ["turbulence.grad_div=0", "turbulence.grad_div=100"].map(of_starts);
    assert!(with < without / 2.0, "{with} and {without}");
}

#[test]
fn smagorinsky_s_model_adds_its_stress_to_a_shear_flow_and_vms_adds_none() {
    let walls = "boundary.walls={on=['ymin', 'ymax'], type='velocity', velocity=['3*y', 0, 0]}";
    let common = [
        walls,
        "boundary.ends.pressure_drop=0",
        "time={step=0.01, end=0.02, initial=['3*y', 0, 0]}",
        "mesh.cells=[4, 2, 2]",
    ];
    // The cells' volume is 1/6, and |D| is 3/√2. The walls' area is 8, at y = ±1.
    let eddy = (0.5 / 6f64.cbrt()).powi(2) * 3.0 / 2f64.sqrt();
    for (model, viscosity) in [("smagorinsky", 1.0 + eddy), ("vms", 1.0)] {
        let summary =
            solve("film", &[&common[..], &[&format!("turbulence={{model='{model}', constant=0.5}}")]].concat());
        assert_near(&[summary.boundaries["walls"].torque[2]], &[16.0 * 3.0 * viscosity], 1e-6);
    }
}

#[test]
fn the_statistics_of_a_laminar_channel_are_its_parabola_in_wall_units() {
    let folder = tempfile::tempdir().unwrap();
    let reference = folder.path().join("exact.txt");
    let rows: String = (0..=90).map(|k| 2.0 * f64::from(k)).map(|y| format!("{y} {} 4\n", y - y * y / 360.0)).collect();
    std::fs::write(&reference, format!("# A parabola\n#  y+ Umean R_uu\n#\n{rows}")).unwrap();
    let laminar = [
        "mesh.cells=[1, 16, 1]",
        "mesh.map=['x', 'tanh(1.5*y)/tanh(1.5)', 'z']",
        "time={step=0.004, end=0.02, initial=['90*(1 - y^2)', 0, 0]}",
        "turbulence.model=none",
        "solver.tolerance=1e-12",
    ];
    let table = format!("statistics={{axis='y', start=0.01, reference='{}'}}", reference.display());
    let found = solve("turbulent-channel", &[&laminar[..], &[&table]].concat()).statistics.unwrap();
    assert_near(
        &[found.friction_velocity, found.friction_reynolds / 180.0, found.samples as f64 / 3.0, found.errors["u_rms"]],
        &[1.0; 4],
        1e-5,
    );
    assert!(found.errors["u_mean"] < 2e-3, "{found:?}");

    let distant = folder.path().join("distant.txt");
    std::fs::write(&distant, "# y+ Umean\n1000 20\n2000 22\n").unwrap();
    let table = format!("statistics={{axis='y', reference=['{}', '{}']}}", reference.display(), distant.display());
    assert_warns(
        &solve("turbulent-channel", &[&laminar[..], &[&table]].concat()),
        &["more than once", "no error for it"],
    );
}

#[test]
fn a_mesh_is_adapted_to_the_steady_flow_and_the_run_starts_from_that() {
    let [steady, marched] = [&[][..], &["time={step=0.01, end=0.03}"]]
        .map(|changes| solve("tee", &[&["adapt.max_unknowns=3000"], changes].concat()));
    assert_eq!((marched.unknowns, marched.adapt.len()), (steady.unknowns, steady.adapt.len()));
    assert_near(&[marched.boundaries["inlet"].flux], &[steady.boundaries["inlet"].flux], 1e-6);
}

#[test]
fn mistakes_transient_are_refused() {
    for (name, changes, words) in [
        ("swing", &["time.step=0"][..], &["time.step", "positive"][..]),
        ("swing", &["time.step=1e-30"], &["steps", "limit"]),
        ("swing", &["output.every=0"], &["output.every", "at least 1"]),
        ("swing", &["fluid.viscosity=0.1 - t"], &["fluid.viscosity", "in step 3", "positive"]),
        ("swing", &["boundary.rim.velocity=['max(t - 0.1, 0)*x', 0]"], &["in step 3", "net outward flux"]),
        ("swing", &["statistics.axis=y"], &["statistics.axis", "no-slip"]),
        ("wake", &["turbulence.model=vms"], &["turbulence", "[time]"]),
        ("turbulent-channel", &[ELEMENTS[1], "turbulence.grad_div=0"], &["turbulence.model", "smagorinsky"]),
        ("turbulent-channel", &[ELEMENTS[1], "turbulence.model=smagorinsky"], &["turbulence.grad_div", "locks"]),
        ("turbulent-channel", &["statistics.reference=missing.csv"], &["statistics.reference", "missing.csv"]),
    ] {
        assert_mentions(&complaint(name, changes), words);
    }
    assert_near(&[solve("swing", &["time={step=1, end='pi'}"]).time.unwrap().end], &[PI.ceil()], 0.0);
}

fn forces_of_each_step(name: &str, changes: &[&str], boundary: &'static str) -> Vec<f64> {
    let (mut session, (send, forces)) =
        (slipflow::Session::new(&Options::on(DeviceKind::Cpu)).unwrap(), std::sync::mpsc::channel());
    session.on_progress(move |progress| {
        progress.step.iter().for_each(|step| _ = send.send((step.number, step.boundaries[boundary].force[0])));
        std::ops::ControlFlow::Continue(())
    });
    session.solve(&Case::load(case_path(name), changes).unwrap()).unwrap();
    forces.try_iter().collect::<std::collections::BTreeMap<_, _>>().into_values().collect()
}

#[test]
fn very_short_steps_keep_the_pressure() {
    for step in [1e-3, 1e-6, 1e-9] {
        let changes = [format!("time.step={step:e}"), format!("time.end={:e}", 8.0 * step)];
        let changes = [&changes[0], &changes[1], "mesh.cells=[16, 8]", "solver.method=gmres"];
        assert_near(&forces_of_each_step("tiny-step", &changes, "walls"), &[0.16; 8], 0.01);
    }
}

#[test]
fn a_sudden_start_spoils_only_the_first_step() {
    for element in ELEMENTS {
        let forces = forces_of_each_step("sudden-start", &[element], "inlet");
        assert!(forces.len() == 5 && forces[1..].iter().all(|force| force.abs() < 1e-3), "{element}: {forces:?}");
    }
}

#[test]
fn wall_units_take_the_viscosity_at_the_wall() {
    let layer = [
        "fluid={viscosity='1 + 40*y*(1 - y)', force=[1, 0]}",
        "boundary.walls.type=no-slip",
        "time={step=1, end=12}",
        "statistics={axis='y', start=10}",
    ];
    let found = solve("tilted-gravity", &layer).statistics.unwrap();
    assert_near(&[found.friction_velocity, found.friction_reynolds], &[0.5f64.sqrt(), 0.5 * 0.5f64.sqrt()], 1e-5);
}

//! Cases in code, fields at points, sweeps and progress.

use crate::*;
use slipflow::case::{Boundary, BoundaryKind, Fluid, MeshSettings, Time, Value};
use slipflow::{ErrorKind, Phase, Progress, Session};
use std::ops::ControlFlow;
use std::sync::mpsc;

fn session(device: DeviceKind) -> Session {
    Session::new(&Options::on(device)).unwrap()
}

fn load(name: &str, changes: &[&str]) -> Case {
    Case::load(case_path(name), changes).unwrap()
}

#[test]
fn closures_give_what_the_same_expressions_do() {
    let disk = |viscosity: Value, push: Value, length: Value| {
        let mut case = Case::new(MeshSettings::disk(1.0, 6), Fluid::stokes(viscosity).with_force([push, 0.into()]))
            .with_boundary("wall", Boundary::navier_slip(length));
        case.time = Some(Time::new(0.1, 0.3));
        session(DeviceKind::Cpu).solve(&case).unwrap().fields().velocity.concat()
    };
    let found = disk(
        Value::field(|[x, _, _]| x.exp()),
        Value::field_in_time(|[_, y, _], t| y * t),
        Value::field(|[_, y, _]| 2.0 + y),
    );
    assert!(found.iter().any(|&u| u > 1e-3));
    assert_near(&found, &disk("exp(x)".into(), "y*t".into(), "2 + y".into()), 1e-7);
}

#[test]
fn errors_have_a_kind_and_name_their_setting() {
    let fluid = Fluid::stokes(Value::field(|[x, _, _]| x.sqrt()));
    let case = Case::new(MeshSettings::disk(1.0, 4), fluid).with_boundary("wall", Boundary::new(BoundaryKind::NoSlip));
    let error = session(DeviceKind::Cpu).solve(&case).unwrap_err();
    assert_eq!((error.kind(), error.key()), (ErrorKind::Input, Some("fluid.viscosity")), "{error}");
}

#[test]
fn fields_and_samples_are_the_exact_flow() {
    let solution = session(DeviceKind::Cpu).solve(&load("slit", &[])).unwrap();
    let (fields, exact) = (solution.fields(), |[x, y, _]: [f64; 3]| [1.0 - y * y, 0.0, 0.0, 4.0 * (3.0 - x)]);
    assert_eq!((fields.points.len(), fields.cells.len() / fields.nodes_per_cell), (11 * 9 * 7, 6 * 5 * 4 * 3));
    for (node, &point) in fields.points.iter().enumerate() {
        let between = [point[0] * 0.93, point[1] * 0.87, point[2] * 0.71];
        let sample = solution.at(between).unwrap();
        let found = [&fields.velocity[node][..], &[fields.pressure[node]], &sample.velocity, &[sample.pressure]];
        assert_near(&found.concat(), &[exact(point), exact(between)].concat(), 1e-8);
    }
    let wall = solution.wall("walls").unwrap();
    assert_eq!(wall.len(), 2 * 11 * 7);
    for at in wall {
        let found = [at.point[1].abs(), at.shear_stress[0], at.normal_stress, at.slip_velocity[0]];
        assert_near(&found, &[1.0, 4.0, -exact(at.point)[3], 0.0], 1e-7);
    }
    assert!([[1.0, 1.2, 0.5], [f64::NAN; 3]].iter().all(|&point| solution.at(point).is_none()));
    assert_mentions(&solution.boundary("wall").unwrap_err().to_string(), &["did you mean `walls`"]);
}

#[test]
fn a_sweep_gives_what_single_solves_do_whatever_changes() {
    let changes = [
        "fluid.viscosity=1",
        "fluid.viscosity=1e3",
        "fluid.force=['y', '-x*y']",
        "boundary.outer={type='slip', slip_length=0.1}",
        "boundary.outer={type='tresca', threshold=0.5}",
        "fluid.viscosity=exp(x)",
        "boundary.outer={type='slip', method='nitsche'}",
        INERTIA,
        "mesh.radii=[1, 3]",
        ELEMENTS[1],
    ];
    for device in DEVICES {
        let mut sweep = session(device);
        for change in changes {
            let case = load("couette", &["mesh.cells=[3, 16]", "solver.method=gmres", change]);
            let [found, wanted] = [&mut sweep, &mut session(DeviceKind::Cpu)].map(|on| on.solve(&case).unwrap());
            assert_near(&found.fields().velocity.concat(), &wanted.fields().velocity.concat(), 1e-6);
        }
    }
}

#[test]
fn a_sweep_starts_from_the_last_flow() {
    let mut sweep = session(DeviceKind::Cpu);
    let [first, next] = ["fluid.density=2", "fluid.density=2.01"]
        .map(|change| sweep.solve(&load("wake", &[change])).unwrap().summary().solver.nonlinear_iterations);
    assert!(next < first, "{next} Newton steps after {first}");
}

#[test]
fn an_observer_sees_each_step_and_can_cancel() {
    let ((sender, seen), mut session) = (mpsc::channel(), session(DeviceKind::Cpu));
    session.on_progress(move |progress| {
        sender.send(progress.clone()).unwrap();
        if progress.step.as_ref().is_some_and(|step| step.number == 7) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    });
    assert_eq!(session.solve(&load("swing", &[])).unwrap_err().kind(), ErrorKind::Interrupted);
    let steps = seen.try_iter().filter(|progress| progress.phase == Phase::Step).map(|progress| progress.step.unwrap());
    assert!(steps.map(|step| (step.number, step.count)).eq((1..=7).map(|number| (number, 20))));

    let iterations = session.solve(&load("slit", &[])).unwrap().summary().solver.iterations;
    let mut all: Vec<Progress> = seen.try_iter().collect();
    assert_eq!(all.last().unwrap().iterations, iterations);
    all.dedup_by_key(|progress| progress.phase);
    assert!(all.iter().map(|at| at.phase).eq([Phase::Mesh, Phase::Setup, Phase::Iteration, Phase::Results]));
}

#[test]
fn an_earlier_flow_is_only_a_guess() {
    for equations in [INERTIA, "fluid.equations=stokes"] {
        let mut session = Session::new(&Options::on(DeviceKind::Cpu)).unwrap();
        let speeds = [1.0, 1e-9, 0.0].map(|speed| {
            let lid = format!("boundary.lid.velocity=[{speed:e}, 0]");
            let case = Case::load("cavity", &["mesh.cells=[8, 8]", "fluid.viscosity=0.1", equations, &lid]).unwrap();
            let alone = slipflow::solve(&case, &Options::on(DeviceKind::Cpu)).unwrap();
            [&session.solve(&case).unwrap(), &alone].map(|solution| solution.summary().probes[0].velocity[0])
        });
        speeds.iter().for_each(|[found, wanted]| assert_near(&[*found], &[*wanted], 1e-5));
    }
}

#[test]
fn a_closure_may_use_rayon_itself() {
    use rayon::prelude::*;
    let mut case = Case::load("ball", &["mesh.cells=8"]).unwrap();
    let sum = |x: f64| (0..8).into_par_iter().with_max_len(1).map(|_| x / 8.0).sum::<f64>();
    case.fluid.viscosity = 1.0.into();
    (case.exact, case.fluid.force) =
        (None, Some(slipflow::case::Value::vector_field(move |[x, y, _]| [sum(y), sum(x), 0.0])));
    let mut options = Options::on(DeviceKind::Cpu);
    options.threads = Some(8);
    let solution = slipflow::solve(&case, &options).unwrap();
    assert_near(&[solution.at([0.3, 0.3, 0.0]).unwrap().pressure], &[0.09], 0.02);
}

#[test]
fn a_time_step_evaluates_only_the_boundaries_that_depend_on_the_time() {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
    static CALLS: AtomicUsize = AtomicUsize::new(0);
    let calls_in = |steps: f64| {
        let slip_length = Value::field(|[x, _, _]| 1.0 + x + 0.0 * CALLS.fetch_add(1, Relaxed) as f64);
        let mut case = Case::new(MeshSettings::cuboid([0.0; 2], [1.0; 2], [2, 2]), Fluid::stokes(1))
            .with_boundary("inlet", Boundary::velocity(["t", "0"]).on(["xmin"]))
            .with_boundary("outlet", Boundary::pressure(0).on(["xmax"]))
            .with_boundary("walls", Boundary::navier_slip(slip_length).on(["ymin", "ymax"]));
        case.time = Some(Time::new(1.0, steps));
        let solution = slipflow::solve(&case, &Options::on(DeviceKind::Cpu)).unwrap();
        assert!((solution.boundary("outlet").unwrap().flux - steps).abs() < 1e-8);
        CALLS.swap(0, Relaxed)
    };
    let calls = [1.0, 4.0].map(calls_in);
    assert!(calls[0] > 0 && calls[1] == calls[0], "{calls:?}");
}

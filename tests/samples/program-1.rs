//! A program that uses every public item of release 1. It must keep compiling and passing as it is.

use serde::Serialize;
use serde::de::DeserializeOwned;
use slipflow::case::{
    Adapt, Axis, Boundary, BoundaryKind, Closure, Convection, Element, Equations, Exact, Fluid, Label, List,
    MeshSettings, Method, Multiplier, OperatorKind, Output, ShapeKind, Solver, SolverMethod, Statistics, Time,
    Turbulence, TurbulenceModel, Value, ViscousForm, WallMethod, WallNormal,
};
use slipflow::summary::{
    AdaptStep, BoundarySummary, DeviceSummary, Errors, MeshSummary, Probe, Seconds, SolverSummary, StatisticsSummary,
    TimeSummary,
};
use slipflow::{
    Case, DeviceKind, Error, ErrorKind, Fields, IndexMap, Options, Phase, Progress, Result, Sample, Session, Solution,
    Step, Summary, WallSample, solve,
};
use std::fmt::{Debug, Display};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

/// Names fields with their types.
macro_rules! fields {
    ($owner:ty: $($($field:ident),+ => $kind:ty;)+) => {
        let _ = |value: &$owner| { $($(let _: &$kind = &value.$field;)+)+ };
    };
}

fn plain<T: Clone + Debug + Send + Sync + Unpin + 'static>() {}
fn stored<T: Clone + Debug + Send + Sync + Serialize + DeserializeOwned + 'static>() {}
fn comparable<T: PartialEq>() {}
fn copied<T: Copy + PartialEq>() {}
fn sent<T: Send + 'static>() {}
fn shared<T: Debug + Send + Sync + 'static>() {}

/// The choices have these words, and count up from zero.
macro_rules! keywords {
    ($name:ident: $($choice:ident $word:literal),+) => {
        keyword::<$name>();
        for (place, (choice, word)) in [$(($name::$choice, $word)),+].into_iter().enumerate() {
            assert_eq!((choice as usize, choice.to_string().as_str()), (place, word));
        }
    };
}

fn keyword<T: Copy + Debug + Display + Eq + Send + Sync + Serialize + DeserializeOwned>() {}

fn settings() {
    type Maybe = Option<Value>;
    type Vector = Option<Vec<Value>>;
    fields! { Case: format => u32; title => Option<String>; define => IndexMap<String, Value>; mesh => MeshSettings;
    fluid => Fluid; method => Method; boundary => IndexMap<String, Boundary>; exact => Option<Exact>;
    solver => Solver; time => Option<Time>; turbulence => Option<Turbulence>; statistics => Option<Statistics>;
    adapt => Option<Adapt>; output => Output; }
    fields! { MeshSettings: file => Option<PathBuf>; shape => Option<ShapeKind>; min, max, radii, map => Vector;
    radius, length, scale, refine, corner_angle => Maybe; cells => Option<List<Value>>; curved => bool; }
    fields! { Fluid: equations => Equations; viscosity, density => Value; force => Vector; }
    fields! { Method: element => Element; viscous_form => ViscousForm; convection => Convection; }
    fields! { Boundary: on => Option<List<Label>>; kind => BoundaryKind; velocity, traction => Vector;
    surface, flux, slip_length, pressure_drop, pressure, alpha, gamma, delta, epsilon, threshold => Maybe;
    total, bubbles => Option<bool>; method => Option<WallMethod>; normal => Option<WallNormal>;
    multiplier => Option<Multiplier>; }
    fields! { Exact: velocity => Vec<Value>; pressure => Value; manufacture => bool; }
    fields! { Solver: method => SolverMethod; operator => OperatorKind; tolerance, max_iterations => Value; }
    fields! { Time: step, end => Value; initial => Vector; disturbance, seed => Maybe; }
    fields! { Turbulence: model => TurbulenceModel; constant, damping, grad_div => Maybe; }
    fields! { Statistics: start => Maybe; axis => Axis; reference => Option<List<PathBuf>>; }
    fields! { Adapt: max_unknowns, tolerance => Maybe; }
    fields! { Output: probes => Vec<Vec<Value>>; fields, indicators => bool; cut => Option<String>;
    every, checkpoint_every => Maybe; }
    fields! { Options: device => DeviceKind; adapter => Option<String>; threads => Option<usize>; }

    stored::<(Case, MeshSettings, Fluid, Method, Boundary, Exact, Solver, Time, Turbulence, Statistics, Adapt, Output)>(
    );
    stored::<(Value, Label, List<Value>)>();
    plain::<(Closure, Options)>();
    comparable::<(MeshSettings, Value, Label, List<Value>, Closure)>();
    let _: (Method, Solver, Turbulence, Adapt, Output, Options) = Default::default();

    keywords!(ShapeKind: Box "box", Disk "disk", Ball "ball", Annulus "annulus", Shell "shell", Pipe "pipe");
    keywords!(Equations: Stokes "stokes", NavierStokes "navier-stokes");
    keywords!(Element: TaylorHood "taylor-hood", Mini "mini");
    keywords!(ViscousForm: Stress "stress", Gradient "gradient", Curl "curl");
    keywords!(Convection: Skew "skew", Rotational "rotational", Convective "convective");
    keywords!(SolverMethod: Auto "auto", Gmres "gmres", Minres "minres", Direct "direct");
    keywords!(OperatorKind: Auto "auto", MatrixFree "matrix-free", Assembled "assembled");
    keywords!(BoundaryKind: Velocity "velocity", NoSlip "no-slip", Slip "slip", Tresca "tresca", Pressure "pressure",
        Traction "traction", Outflow "outflow", Periodic "periodic");
    keywords!(WallMethod: Strong "strong", Nitsche "nitsche", Multiplier "multiplier", Penalty "penalty");
    keywords!(WallNormal: Smooth "smooth", Facet "facet");
    keywords!(Multiplier: P0 "p0", P1 "p1");
    keywords!(TurbulenceModel: None "none", Smagorinsky "smagorinsky", Vms "vms");
    keywords!(Axis: X "x", Y "y", Z "z");
    keywords!(DeviceKind: Auto "auto", Cpu "cpu", Gpu "gpu", Reference "reference");
    assert_eq!(
        <(Equations, Element, ViscousForm, Convection, TurbulenceModel, DeviceKind)>::default(),
        (
            Equations::Stokes,
            Element::TaylorHood,
            ViscousForm::Stress,
            Convection::Skew,
            TurbulenceModel::None,
            DeviceKind::Auto
        )
    );
}

fn constructors() {
    let values: [Value; 4] = [1.into(), 1.0.into(), "x".into(), String::from("x").into()];
    assert_eq!(
        values,
        [Value::Number(1.0), Value::Number(1.0), Value::Expression("x".into()), Value::Expression("x".into())]
    );
    let closures = [Value::field(|[x, _, _]| x), Value::field_in_time(|[x, _, _], t| x * t)];
    assert!(
        closures.iter().chain(&Value::vector_field(|[x, y, _]| [x, y])).all(|value| matches!(value, Value::Closure(_)))
    );
    let List(labels) = List(vec![Label::from("wall"), Label::from(3)]);
    assert_eq!(labels, [Label::Name("wall".into()), Label::Number(3)]);

    let meshes = [
        MeshSettings::file("mine.msh"),
        MeshSettings::cuboid([0.0; 3], [1.0; 3], [2; 3]),
        MeshSettings::disk(1.0, 2),
        MeshSettings::ball(1.0, 2),
        MeshSettings::annulus([1.0, 2.0], [1, 8]),
        MeshSettings::shell([1.0, 2.0], [1, 2]),
        MeshSettings::pipe(1.0, 2.0, [2, 2]),
    ];
    assert_eq!(meshes.map(|mesh| mesh.shape.map_or(0, |shape| shape as usize + 1)), [0, 1, 2, 3, 4, 5, 6]);
    assert_eq!(Fluid::navier_stokes("1 + x", 2.0).with_force([0, -1]).density, Value::Number(2.0));
    let boundaries =
        [Boundary::velocity([1, 0]), Boundary::navier_slip(0.1), Boundary::tresca(1), Boundary::pressure(1)];
    assert_eq!(boundaries.map(|boundary| boundary.on([1, 2]).kind as usize), [0, 2, 3, 4]);
    assert_eq!(Statistics::new(Axis::Y).axis, Axis::Y);
}

fn results() {
    fields! { Summary: format => u32; title => Option<String>; device => DeviceSummary; mesh => MeshSummary;
    unknowns => usize; solver => SolverSummary; seconds => Seconds; errors => Option<Errors>;
    boundaries => IndexMap<String, BoundarySummary>; probes => Vec<Probe>; adapt => Vec<AdaptStep>;
    time => Option<TimeSummary>; statistics => Option<StatisticsSummary>; warnings => Vec<String>; }
    fields! { DeviceSummary: kind => DeviceKind; name => String; software => bool; }
    fields! { MeshSummary: dimension, order, vertices, cells => usize; volume => f64;
    boundaries => IndexMap<String, usize>; }
    fields! { SolverSummary: converged => bool; method => SolverMethod; operator => OperatorKind;
    iterations, nonlinear_iterations, free_rigid_motions => usize; residual => f64; }
    fields! { Seconds: mesh, setup, solve, total => f64; }
    fields! { Errors: velocity_l2, velocity_h1, strain, pressure_l2 => f64; }
    fields! { TimeSummary: steps => usize; end, cfl => f64; }
    fields! { StatisticsSummary: samples => usize; friction_velocity, friction_reynolds => f64;
    errors => IndexMap<String, f64>; }
    fields! { AdaptStep: unknowns => usize; estimate => f64; errors => Option<Errors>; }
    fields! { BoundarySummary: area, flux => f64; flow_rate, slipping_fraction => Option<f64>;
    force, torque => [f64; 3]; }
    fields! { Probe: at, velocity => Vec<f64>; pressure => f64; }
    fields! { Sample: velocity => [f64; 3]; pressure => f64; }
    fields! { WallSample: point, shear_stress, slip_velocity => [f64; 3]; normal_stress => f64; sticks => bool; }
    fields! { Fields: points, velocity => Vec<[f64; 3]>; cells => Vec<u32>; nodes_per_cell => usize;
    pressure => Vec<f64>; }
    fields! { Progress: phase => Phase; unknowns, iterations, newton_steps => usize; residual => Option<f64>;
    step => Option<Step>; remaining => Option<std::time::Duration>; warnings => Vec<String>; }
    fields! { Step: number, count => usize; time, cfl => f64; boundaries => IndexMap<String, BoundarySummary>;
    probes => Vec<Probe>; }

    stored::<(slipflow::summary::Summary, DeviceSummary, MeshSummary, SolverSummary, Seconds, Errors)>();
    stored::<(TimeSummary, StatisticsSummary, AdaptStep, BoundarySummary, Probe)>();
    plain::<(Sample, WallSample, Fields, Progress, Step, Phase, Error, ErrorKind)>();
    copied::<(Sample, WallSample, Phase, ErrorKind)>();
    sent::<Session>();
    shared::<Solution>();
    assert_eq!((Progress::default().phase, Phase::default()), (Phase::Mesh, Phase::Mesh));
    let phases = [Phase::Mesh, Phase::Setup, Phase::Iteration, Phase::Step, Phase::Results, Phase::Files];
    assert_eq!(phases.map(|phase| phase as usize), [0, 1, 2, 3, 4, 5]);
    let kinds = [ErrorKind::Input, ErrorKind::NotConverged, ErrorKind::Resource, ErrorKind::Interrupted];
    assert_eq!(kinds.map(|kind| kind as usize), [0, 1, 2, 3]);
}

/// Poiseuille's flow, which the elements hold exactly.
fn runs(folder: &Path) -> Result<()> {
    let mut case: slipflow::case::Case =
        Case::new(MeshSettings::cuboid([0.0, -1.0], [4.0, 1.0], [4, 2]), Fluid::stokes("mu"))
            .with_definition("mu", 0.5)
            .with_boundary("inlet", Boundary::velocity(["1 - y^2", "0"]).on(["xmin"]))
            .with_boundary("outlet", Boundary::new(BoundaryKind::Outflow).on(["xmax"]))
            .with_boundary("walls", Boundary::new(BoundaryKind::NoSlip).on(["ymin", "ymax"]));
    case.exact = Some(Exact::new(["1 - y^2", "0"], "4 - x"));
    let (options, near) = (Options::on(DeviceKind::Cpu), |found: f64, wanted: f64| (found - wanted).abs() < 1e-6);

    let solution: Solution = solve(&case, &options)?;
    let (summary, walls): (&Summary, &BoundarySummary) = (solution.summary(), solution.boundary("walls")?);
    assert!(summary.errors.as_ref().is_some_and(|errors| near(errors.velocity_h1, 0.0)) && near(walls.force[0], 8.0));
    let (middle, wall, fields): (Option<Sample>, Vec<WallSample>, Fields) =
        (solution.at([2.0, 0.0, 0.0]), solution.wall("walls")?, solution.fields());
    assert!(middle.is_some_and(|middle| near(middle.velocity[0], 1.0) && near(middle.pressure, 2.0)));
    assert!(wall.iter().all(|node| near(node.shear_stress[0], 1.0)) && fields.points.len() == 9 * 5);
    solution.write(folder.join("steady"))?;
    assert!(
        ["summary.json", "solution.vtu", "boundary.vtu"].iter().all(|name| folder.join("steady").join(name).is_file())
    );

    let mut session = Session::new(&options)?;
    assert!(session.solve(&Case::load(folder.join("steady/case.toml"), &["define.mu=1"])?)?.summary().solver.converged);
    case.time = Some(Time::new(0.5, 2.0));
    session.on_progress(|progress: &Progress| match &progress.step {
        Some(step) if step.number == 2 => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    });
    assert!(session.run(&case, folder).is_err_and(|error| error.kind() == ErrorKind::Interrupted));
    session.on_progress(|_| ControlFlow::Continue(()));
    assert!(session.resume(&case, folder)?.summary().time.as_ref().is_some_and(|time| time.steps == 4));

    let error: Error = Case::parse("mesh.shape = 'cone'", &[]).expect_err("there is no such shape");
    assert_eq!((error.kind(), error.key()), (ErrorKind::Input, Some("mesh.shape")));
    let boxed: Box<dyn std::error::Error + Send + Sync> = error.into();
    assert!(boxed.to_string().contains("cone"));
    Ok(())
}

/// It writes into `folder`.
pub fn main(folder: &Path) -> Result<()> {
    settings();
    constructors();
    results();
    runs(folder)
}

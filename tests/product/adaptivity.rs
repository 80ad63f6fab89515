//! Error indicators, and meshes that follow them.

use crate::*;

/// The power of the unknowns by which the error falls, from one step to the last but two, which no limit has cut.
fn rate(summary: &Summary, first: usize) -> f64 {
    let [a, b] = [first, summary.adapt.len() - 3].map(|step| &summary.adapt[step]);
    let gain = a.errors.as_ref().unwrap().velocity_h1 / b.errors.as_ref().unwrap().velocity_h1;
    gain.ln() / (b.unknowns as f64 / a.unknowns as f64).ln()
}

#[test]
fn a_corner_is_resolved_at_the_optimal_rate() {
    for (element, optimal) in ELEMENTS.into_iter().zip([1.0, 0.5]) {
        let summary = solve("notch", &[element, "adapt.max_unknowns=20000"]);
        assert!(
            rate(&summary, 6) > 0.9 * optimal && (18_000..=20_000).contains(&summary.unknowns),
            "{:?}",
            summary.adapt
        );
    }
}

#[test]
fn the_estimate_follows_the_error_on_every_kind_of_boundary() {
    let pressure = "boundary={ends={on='xmax', type='pressure', total=true}, top={on='ymax', type='traction'}, rest={on=['xmin', 'ymin'], type='velocity'}}";
    for (name, changes) in [
        ("round-wall", &["mesh.cells=4"][..]),
        (
            "round-wall",
            &["mesh.cells=4", "boundary.wall.method=nitsche", "mesh.curved=false", "fluid.viscosity=1e5*exp(x)"],
        ),
        ("round-wall", &["mesh.cells=4", "boundary.wall.slip_length=0.1", ELEMENTS[1]]),
        ("threshold", &[INERTIA]),
        ("weak-channel", &[]),
        ("wake", &[pressure, "exact.manufacture=true"]),
        ("ball", &["mesh.cells=2"]),
    ] {
        let Summary { adapt, .. } =
            solve(name, &[changes, &["adapt.max_unknowns=12000", "solver.method=gmres"]].concat());
        let ratios: Vec<f64> =
            adapt.iter().map(|step| step.estimate / step.errors.as_ref().unwrap().velocity_h1).collect();
        assert!(ratios.iter().all(|ratio| (4.0..20.0).contains(ratio)), "{name} {changes:?}: {ratios:?}");
        assert!(
            adapt[adapt.len() - 1].estimate < 0.3 * adapt[0].estimate
                && adapt.iter().all(|step| step.unknowns <= 12_000)
        );
    }
}

#[test]
fn an_exact_flow_has_no_indicators_even_across_periodic_sides() {
    let summary = solve("film", &["adapt.tolerance=1e-7", "solver.tolerance=1e-12", "mesh.cells=[1, 2, 2]"]);
    assert!(summary.adapt.len() == 1 && summary.adapt[0].estimate < 1e-8);
}

#[test]
fn new_vertices_lie_on_the_curved_wall() {
    for curved in ["mesh.map=['x', 'y']", "mesh.curved=false"] {
        let volume = solve("round-wall", &["mesh.cells=4", curved, "adapt.max_unknowns=8000"]).mesh.volume;
        assert_near(&[volume], &[std::f64::consts::PI], 1e-3);
    }
}

#[test]
fn each_mesh_starts_from_the_last_flow() {
    let Summary { adapt, solver, boundaries, .. } = solve("tee", &["adapt.max_unknowns=6000"]);
    assert!(solver.nonlinear_iterations <= 4 * adapt.len() + 3, "{solver:?}");
    assert_near(&[boundaries["lower"].flux], &[boundaries["upper"].flux], 1e-2);
}

#[test]
fn adaptation_stops_at_its_limits() {
    let summary = solve("notch", &["adapt={tolerance=1}"]);
    assert!(matches!(&summary.adapt[..], [.., before, last] if before.estimate > 1.0 && last.estimate <= 1.0));
    assert_mentions(
        &solve("notch", &["adapt={tolerance=1e-9, max_unknowns=1000}"]).warnings.concat(),
        &["above `adapt.tolerance`"],
    );
    assert_mentions(&complaint("notch", &["adapt.max_unknowns=10"]), &["adapt.max_unknowns", "already"]);
    assert_mentions(&complaint("notch", &["adapt={}"]), &["when to stop"]);
}

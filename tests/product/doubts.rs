//! A doubtful model draws a warning that names the key to change, and a sound one draws none.

use crate::*;
use std::f64::consts::PI;

#[test]
fn corners_that_are_blunter_than_the_corner_angle() {
    assert_warns(&solve("blunt-corners", &[]), &["corner_angle"]);
    let summary = solve("blunt-corners", &["mesh.corner_angle=20", "adapt.max_unknowns=30000"]);
    assert_near(&[summary.boundaries["inner"].torque[2]], &[-PI], 0.03);
    assert_sound(&summary);
}

#[test]
fn a_flow_that_nothing_holds_back() {
    for element in ELEMENTS {
        assert_warns(&solve("slip-diffuser", &[element]), &["nothing holds", "`slip_length`"]);
        assert_sound(&solve("slip-diffuser", &[element, "boundary.walls.slip_length=1"]));
    }
}

#[test]
fn a_slip_wall_at_a_slant_to_a_pressure_boundary() {
    let wedge = ["mesh.map=['x', 'x*y']", "boundary.walls.slip_length=1"];
    assert_warns(&solve("slip-diffuser", &wedge), &["at a slant", "`traction`"]);
}

#[test]
fn an_inlet_that_loses_flux_at_its_rim() {
    assert_warns(&solve("plug-inlet", &[]), &["`inlet`", "rim", "`velocity`"]);
    assert_sound(&solve("plug-inlet", &["boundary.inlet.velocity=['1 - y^2 - z^2', 0, 0]"]));
    assert_sound(&solve("plug-inlet", &["boundary.wall.type=slip"]));
}

#[test]
fn stokes_flow_of_a_fluid_whose_inertia_would_count() {
    let developed = "boundary.inlet.velocity=['1 - y^2 - z^2', 0, 0]";
    assert_warns(&solve("plug-inlet", &[developed, "fluid.density=1000"]), &["Reynolds", "navier-stokes"]);
    assert_sound(&solve("plug-inlet", &[developed, "fluid.density=0.1"]));
}

#[test]
fn periodic_sides_that_face_the_same_way_are_refused() {
    assert_mentions(&complaint("u-bend", &[]), &["boundary.ends", "opposite"]);
}

#[test]
fn no_setting_is_dropped_in_silence() {
    let error = |changes: &[&str]| h1_error(&solve("ball", &[&["mesh.cells=4"], changes].concat()));
    assert!((error(&["turbulence={model='none', grad_div=100}"]) / error(&[]) - 1.0).abs() > 0.01);
    for (change, key) in [
        ("turbulence={model='none', constant=0.1}", "`turbulence.constant`"),
        ("output.every=2", "`output.every`"),
        ("fluid.force=['t', 0]", "`[time]`"),
    ] {
        assert_warns(&solve("slip-diffuser", &["boundary.walls.slip_length=1", change]), &[key]);
    }
}

#[test]
fn a_warning_of_a_later_step_is_kept() {
    let summary = solve("moving-body", &["time={step=1, end=4}", "boundary.inner.velocity=['if(t > 2.5, 1, 0)', 0]"]);
    assert_warns(&summary, &["`moving = true`", "first at t = 3"]);
    assert_eq!(summary.warnings.len(), 1);
}

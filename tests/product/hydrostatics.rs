//! A force that a pressure can balance drives no flow.

use crate::*;
use std::f64::consts::PI;

fn walls() -> Vec<String> {
    let slip = METHODS.map(|keys| format!("type='slip', {keys}"));
    let others = ["type='slip', slip_length=0.01", "type='tresca', threshold=1e-3", "type='no-slip', method='penalty'"];
    slip.iter().map(String::as_str).chain(others).map(|keys| format!("boundary.wall={{{keys}}}")).collect()
}

#[track_caller]
fn assert_still(summary: &Summary, what: &str) {
    let errors = summary.errors.as_ref().unwrap();
    assert!(errors.velocity_l2 < 1e-6 && errors.pressure_l2 < 1e-6, "{what}: {errors:?}");
    assert_sound(summary);
}

#[test]
fn water_rests_behind_every_wall_and_weighs_on_it() {
    for (case, element) in ["still-ball", "still-disk"].into_iter().flat_map(|case| ELEMENTS.map(|kind| (case, kind))) {
        for wall in walls() {
            let summary = solve(case, &[element, &wall]);
            assert_still(&summary, &format!("{case}, {element}, {wall}"));
            assert_near(&summary.boundaries["wall"].force, &[0.0, -9810.0 * summary.mesh.volume, 0.0], 1e-9);
        }
    }
    for device in DEVICES {
        assert_near(&solve_on(device, "still-disk", &[]).boundaries["wall"].force, &[0.0, -9810.0 * PI, 0.0], 1e-4);
    }
}

#[test]
fn water_rests_under_a_central_force_and_under_gravity_that_swings() {
    let central = ["fluid.force=['-9810*x', '-9810*y', '-9810*z']", "exact.pressure='-4905*(x^2 + y^2 + z^2)'"];
    let swinging = ["fluid.force=['9810*sin(t)', '-9810*cos(t)']", "exact.pressure='9810*(x*sin(t) - y*cos(t))'"];
    for element in ELEMENTS {
        assert_still(&solve("still-ball", &[central[0], central[1], element]), element);
        assert_still(&solve("still-disk", &[swinging[0], swinging[1], element]), element);
    }
}

#[test]
fn water_rests_beside_an_opening_with_its_own_pressure() {
    let boundary = "boundary={side={on='xmax', type='pressure', pressure='1e5 - 10*y'}, \
                    walls={on=['xmin', 'ymin', 'ymax'], type='slip'}}";
    let summary = solve("tilted-gravity", &[boundary, "fluid.force=[0, -10]"]);
    assert_eq!(summary.probes[0].velocity, [0.0; 2]);
    assert_near(&[summary.probes[0].pressure], &[1e5 - 5.0], 1e-14);
}

#[test]
fn a_weight_that_the_cells_cannot_hold_is_named() {
    let layered = ["fluid.force=[0, '-9810*exp(-3*y)']", "exact.pressure='3270*exp(-3*y)'"];
    for regime in
        [&["time=unset", "fluid.equations=stokes", "fluid.density=unset"][..], &[], &["time.end=10", "mesh.cells=8"]]
    {
        for element in ELEMENTS {
            let summary = solve("still-disk", &[&layered[..], regime, &[element]].concat());
            assert_warns(&summary, &["spurious velocity", "`fluid.force`"]);
        }
    }
}

#[test]
fn a_balanced_weight_hides_no_net_force() {
    for force in ["[0.01, -10]", "[1e-6, -1e4]", "[0.01, '-10 - y']"] {
        assert_mentions(&complaint("tilted-gravity", &[&format!("fluid.force={force}")]), &["no steady", "net force"]);
    }
    assert_near(&solve("tilted-gravity", &["time={step=0.1, end=1}"]).probes[0].velocity, &[0.01, 0.0], 1e-6);
    assert_sound(&solve("tilted-gravity", &["fluid.force=[0, -10]"]));
}

#[test]
fn a_small_leak_does_not_spoil_the_pressure_under_a_stiff_lid() {
    for (keys, element) in METHODS.into_iter().flat_map(|keys| ELEMENTS.map(|element| (keys, element))) {
        let summary = solve("leaky-floor", &[&format!("boundary.top={{on='ymax', type='slip', {keys}}}"), element]);
        let [force, scale] = [summary.boundaries["floor"].force[1], summary.probes[2].pressure];
        assert!(force.abs() < 0.02 * scale.abs() && scale.abs() < 50.0, "{keys}, {element}: {force}, {scale}");
    }
    for device in DEVICES {
        let summary = solve_on(device, "leaky-floor", &["solver.method=gmres"]);
        assert!(summary.boundaries["floor"].force[1].abs() < 0.05, "{device}: {:?}", summary.boundaries);
    }
}

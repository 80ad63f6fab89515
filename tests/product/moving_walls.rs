//! A slip cylinder of radius 1 and a no-slip one of radius 3 around it, of which one moves.

use crate::*;

const DRAG: f64 = 20.573;

#[test]
fn a_moving_body_has_its_drag_by_every_method() {
    for (keys, element) in METHODS.into_iter().flat_map(|keys| ELEMENTS.map(|element| (keys, element))) {
        let wall = format!("boundary.inner={{type='slip', velocity=[1, 0], moving=true, {keys}}}");
        let summary = solve("moving-body", &[&wall, element, "mesh.cells=[24, 96]"]);
        assert_near(
            &summary.boundaries["inner"].force,
            &[-DRAG, 0.0, 0.0],
            if element == ELEMENTS[0] { 2e-3 } else { 0.02 },
        );
        assert_sound(&summary);
    }
}

#[test]
fn a_moving_tresca_wall_lies_between_slip_and_no_slip() {
    let drag = |keys: &str| {
        solve("moving-body", &[&format!("boundary.inner={{velocity=[1, 0], {keys}}}")]).boundaries["inner"].force[0]
    };
    assert_near(&[drag("type='tresca', moving=true, threshold=1e-6")], &[-DRAG], 1e-3);
    assert_near(&[drag("type='tresca', moving=true, threshold=1e3")], &[drag("type='velocity'")], 1e-6);
}

#[test]
fn a_velocity_through_a_wall_that_stands_is_warned_of() {
    assert_warns(&solve("moving-body", &[]), &["`moving = true`"]);
    assert_warns(
        &solve("moving-body", &["boundary.inner.type=tresca", "boundary.inner.threshold=1"]),
        &["`moving = true`"],
    );
    let turning = "boundary.inner={type='slip', velocity=['-y', 'x'], slip_length=0.1}";
    ["moving-body", "faceted-body"].into_iter().for_each(|case| assert_sound(&solve(case, &[turning])));
}

#[test]
fn a_faceted_body_stays_round_when_it_is_refined() {
    for changes in [&["mesh.refine=2"][..], &["adapt.max_unknowns=30000"], &["mesh.refine=2", ELEMENTS[1]]] {
        assert_near(&[solve("faceted-body", changes).boundaries["inner"].force[0]], &[DRAG], 0.015);
    }
}

//! Brinkman's drag.

use crate::*;

#[test]
fn a_porous_film_has_brinkman_s_flow_rate() {
    let rate = solve("half-film", &["fluid.permeability=0.04"]).boundaries["ends"].flow_rate.unwrap();
    assert_near(&[rate], &[0.04 * (1.0 - 0.2 * 5f64.tanh())], 1e-5);
}

#[test]
fn a_filter_has_darcy_s_pressure_drop_in_bounded_iterations() {
    for permeability in [1.0, 1e-3, 1e-6, 1e-9] {
        let summary = solve("filter", &[&format!("define.K={permeability}")]);
        assert_near(&[summary.boundaries["inlet"].mean_pressure.unwrap()], &[2.0 / permeability], 1e-2);
        assert!(summary.solver.iterations <= 100, "{permeability}: {}", summary.solver.iterations);
    }
}

#[test]
fn a_jump_inside_cells_is_told_and_keeps_the_iterations_bounded() {
    let summary = solve("channel", &["fluid.permeability='if(x + y/3 > 2.6, 1e-8, 1e9)'"]);
    assert!(summary.solver.iterations <= 110, "{}", summary.solver.iterations);
    assert_warns(&summary, &["permeability jumps inside"]);
}

#[test]
fn a_no_slip_wall_whose_layer_the_cells_cannot_hold_is_told() {
    assert_warns(&solve("filter", &["define.K=1e-6", "boundary.walls.type=no-slip"]), &["`walls`", "boundary layer"]);
    assert_sound(&solve("filter", &["boundary.walls.type=no-slip", "boundary.inlet.profile=developed"]));
}

#[test]
fn a_permeability_has_to_be_positive() {
    assert_mentions(&complaint("filter", &["define.K=0"]), &["fluid.permeability", "positive"]);
}

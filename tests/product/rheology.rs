//! Viscosities and wall laws that follow the flow.

use crate::*;

fn flow_rate(summary: &Summary) -> f64 {
    summary.boundaries["ends"].flow_rate.unwrap()
}

#[test]
fn power_laws_and_a_yield_stress_converge_from_rest_to_their_flow_rates() {
    let power = |n: f64| (format!("(shear_rate^2 + 1e-12)^{}", (n - 1.0) / 2.0), n / (2.0 * n + 1.0));
    let bingham = ("1 + 0.4/sqrt(shear_rate^2 + 1e-8)".into(), (1.0 - 1.5 * 0.4 + 0.5 * 0.4f64.powi(3)) / 3.0);
    for (law, wanted) in [power(0.2), power(0.6), power(1.8), bingham] {
        let summary = solve("half-film", &[&format!("fluid.viscosity='{law}'")]);
        assert_near(&[flow_rate(&summary)], &[wanted], 2e-3);
        assert!(summary.solver.nonlinear_iterations <= 20, "{law}: {}", summary.solver.nonlinear_iterations);
    }
}

#[test]
fn carreau_s_fluid_takes_few_newton_steps_past_a_sphere() {
    let summary = solve("channel", &["fluid.viscosity='(1 + 4*shear_rate^2)^(-0.3)'"]);
    assert!(summary.solver.nonlinear_iterations <= 10, "{}", summary.solver.nonlinear_iterations);
    assert_sound(&summary);
}

#[test]
fn slip_follows_its_own_speed_and_friction_the_normal_stress() {
    let speed = |changes: &[&str]| solve("half-film", changes).probes[0].velocity[0];
    // Weertman's law u = 2 τ³, and Coulomb's with a weight of 10.
    let weertman = "boundary.floor={on='ymin', type='slip', slip_length='2^(1/3)*(slip_speed^2 + 1e-20)^(1/3)'}";
    assert_near(&[speed(&[weertman, "fluid.force=[2, 0]"])], &[16.0], 1e-6);
    let coulomb = "boundary.floor={on='ymin', type='tresca', slip_length=1, threshold='-0.2*normal_stress'}";
    let found = ["fluid.force=[5, -10]", "fluid.force=[1.5, -10]"].map(|force| speed(&[coulomb, force]));
    assert_near(&found, &[3.0, 0.0], 1e-5);
}

#[test]
fn a_viscosity_may_follow_the_time() {
    let summary = solve("half-film", &["fluid.viscosity='1 + t'", "fluid.density=0", "time={step=0.5, end=2}"]);
    assert_near(&[flow_rate(&summary)], &[1.0 / 9.0], 1e-7);
}

#[test]
fn a_law_that_leaves_its_range_names_the_shear_rate_and_the_place() {
    let singular = complaint("half-film", &["fluid.viscosity='shear_rate^(-0.5)'"]);
    assert_mentions(&singular, &["fluid.viscosity", "singular at rest", "shear_rate^2 + e^2"]);
    assert_mentions(
        &complaint("half-film", &["fluid.viscosity='1 - 2*shear_rate'"]),
        &["shear_rate = ", "the value at (", "positive"],
    );
    assert_mentions(&complaint("half-film", &["fluid.force=['shear_rate', 0]"]), &["fluid.force", "cannot use"]);
}

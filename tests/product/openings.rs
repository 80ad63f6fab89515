//! Pressure and outflow boundaries.

use crate::*;

const FORMS: [&str; 3] = ["method.viscous_form=stress", "method.viscous_form=gradient", "method.viscous_form=curl"];

#[test]
fn an_absolute_pressure_costs_no_accuracy_on_any_device() {
    let ends = [
        "boundary.inlet={on='xmin', type='pressure', pressure=101337}",
        "boundary.outlet={on='xmax', type='pressure', pressure=101325}",
    ];
    for (device, equations) in DEVICES.into_iter().zip(["fluid.equations=stokes", INERTIA, INERTIA]) {
        let summary = solve_on(device, "slit", &[ends[0], ends[1], equations, "exact.pressure=101337 - 4*x"]);
        assert!(h1_error(&summary) < 1e-9 && summary.errors.as_ref().unwrap().pressure_l2 < 1e-8, "{summary:?}");
        let on = &summary.boundaries;
        assert_near(
            &[on["walls"].force[0], on["inlet"].force[0] + 2.0 * 101_337.0, on["outlet"].flux],
            &[24.0, 0.0, 4.0 / 3.0],
            1e-9,
        );
    }
    let [gauge, absolute] =
        [&["boundary.inlet.pressure=1", "boundary.ahead.pressure=0", "boundary.side.pressure=0"][..], &[]]
            .map(|changes| solve("branch", changes));
    assert_near(&[absolute.boundaries["side"].flux], &[gauge.boundaries["side"].flux], 1e-8);
}

#[test]
fn a_curved_boundary_has_its_static_or_total_pressure_in_every_form() {
    for form in FORMS {
        for outer in ["boundary.outer.total=true", "boundary.outer={type='pressure', pressure=2.875}"] {
            let summary = solve("spring", &[form, outer, "mesh.cells=[4, 6]"]);
            assert_near(&[summary.probes[0].pressure, summary.probes[0].velocity[2]], &[2.875, 0.25], 5e-3);
        }
    }
}

#[test]
fn a_pressure_boundary_with_tangential_flow_has_its_order() {
    let walls = "boundary={ends={on=['xmin', 'ymax'], type='pressure', total=true}, rest={on=['xmax', 'ymin'], type='velocity'}}";
    for form in FORMS {
        for (element, wanted) in ELEMENTS.into_iter().zip([2.0, 1.0]) {
            let found = order("wake", &[walls, form, element, "exact.manufacture=true"], ["[8, 8]", "[16, 16]"]);
            assert!(found > wanted - 0.1, "{form}, {element}: {found}");
        }
    }
}

#[test]
fn outflow_and_forces_mean_the_same_in_every_form() {
    for form in FORMS {
        let summary = solve("slit", &[form, INERTIA, "boundary.sides.type=periodic"]);
        assert!(h1_error(&summary) < 1e-9);
        assert_near(
            &[solve("couette", &[form]).boundaries["inner"].torque[2]],
            &[-16.0 * std::f64::consts::PI / 3.0],
            1e-4,
        );
    }
}

#[test]
fn backflow_brings_no_energy_in() {
    // The force sucks fluid in through the open side's upper half, and drives it out through the lower.
    let walls = "boundary={open={on='xmax', type='outflow'}, rest={on=['xmin', 'ymin', 'ymax'], type='no-slip'}}";
    let summary = solve(
        "cavity",
        &[
            walls,
            "fluid.force=['0.5 - y', 0]",
            "define.Re=500",
            "mesh.cells=[20, 20]",
            "output.probes=[[1, 0.8], [1, 0.1]]",
        ],
    );
    assert!(summary.probes[0].velocity[0] < -0.05 && summary.probes[1].velocity[0] > 0.05, "{:?}", summary.probes);
}

#[test]
fn a_pressure_that_nothing_resists_is_refused() {
    let ends = [
        "boundary.inlet={type='pressure', pressure=1}",
        "boundary.outlet={type='pressure', pressure=0}",
        "mesh.cells=[4, 20]",
    ];
    assert_mentions(
        &complaint("pipe", &[&ends[..], &["boundary.wall.type=slip"]].concat()),
        &["net force", "slip_length"],
    );
    assert_mentions(&complaint("pipe", &["boundary.outlet.type=pressure"]), &["needs its pressure"]);
}

/// A slit whose walls narrow by a twentieth in its last cells, as the facets of a round wall do at their ends.
fn leaning_slit(length: f64, outlet: &str) -> Summary {
    let boundaries = format!(
        "boundary={{xmin={{type='pressure', pressure=1}}, xmax={{{outlet}}}, \
         walls={{on=['ymin', 'ymax'], type='slip', slip_length={length}}}}}"
    );
    let mesh = "mesh={shape='box', min=[0, -1], max=[8, 1], cells=[16, 4], curved=false, \
                map=['x', 'y*(1 - 0.05*max(0, abs(x - 4) - 3.5))']}";
    solve("couette", &[mesh, &boundaries])
}

#[test]
fn pressures_drive_the_fluid_downhill_however_long_the_slip_length() {
    let flux = |length: f64| leaning_slit(length, "type='pressure', pressure=0").boundaries["xmax"].flux;
    let fluxes = [1.0, 10.0, 1e2, 1e3, 1e5].map(flux);
    assert!(fluxes.is_sorted(), "{fluxes:?}");
    assert_near(&fluxes[..1], &[(2.0 / 3.0 + 2.0) / 8.0], 0.03);
}

#[test]
fn a_wall_that_is_too_rough_for_its_slip_length_is_warned_of() {
    let warnings = |length: &str, surface: &str| {
        let wall = format!("boundary.outer={{type='slip', slip_length={length}{surface}}}");
        let changes =
            ["mesh.map=['x', 'y']", "mesh.curved=false", "mesh.cells=[2, 24]", "boundary.inner={type='traction'}"];
        solve("couette", &[&changes[..], &[&wall, "fluid.force=['-y', 'x']"]].concat()).warnings
    };
    assert_mentions(&warnings("1e4", "")[0], &["slides as a whole", "`surface`"]);
    assert!(warnings("1", "").is_empty() && warnings("1e4", ", surface='x^2 + y^2 - 4'").is_empty());
}

#[test]
fn an_outflow_boundary_that_pulls_on_a_leaning_wall_is_warned_of() {
    let [slight, strong] = [1.0, 100.0].map(|length| leaning_slit(length, "type='outflow'"));
    assert_near(&[slight.boundaries["xmax"].flux], &[(2.0 / 3.0 + 2.0) / 8.0], 0.01);
    assert!(slight.warnings.is_empty());
    assert_mentions(&strong.warnings[0], &["leans", "`xmax`", "`pressure`"]);
}

//! Viscosity that varies, smoothly or by jumps; and units.

use crate::*;

#[test]
fn a_smooth_contrast_of_a_million_costs_few_iterations() {
    for device in DEVICES {
        let summary = solve_on(device, "cube", &["fluid.viscosity=1e6^z", "mesh.cells=[8, 8, 8]"]);
        assert!(summary.solver.iterations <= 60 && summary.warnings.is_empty(), "{summary:?}");
    }
}

#[test]
fn solcx_converges_at_a_jump_of_a_million() {
    let direct = solve("solcx", &["solver.method=direct", "mesh.cells=[32, 32]"]);
    for device in [DeviceKind::Cpu, DeviceKind::Gpu] {
        let summary = solve_on(device, "solcx", &[]);
        assert!(summary.solver.iterations <= 45 && summary.warnings.is_empty(), "{summary:?}");
        // The stiff half moves a million times more slowly, and is as accurate.
        (0..2).for_each(|half| assert_near(&summary.probes[half].velocity, &direct.probes[half].velocity, 2e-3));
    }
}

#[test]
fn a_stiff_sphere_sinks_as_one_body() {
    for device in [DeviceKind::Cpu, DeviceKind::Gpu] {
        let summary = solve_on(device, "sinker", &[]);
        assert!(summary.solver.iterations <= 60 && summary.probes[0].velocity[2] < -0.01, "{summary:?}");
        assert_near(&summary.probes[1].velocity, &summary.probes[0].velocity, 1e-4);
        assert_mentions(&summary.warnings.concat(), &["harmonic mean"]);
    }
}

#[test]
fn beyond_single_precision_the_solve_goes_on_in_double() {
    let inclusion = [
        "define.inside='(x - 0.5)^2 + (y - 0.5)^2 < 0.04'",
        "fluid.viscosity=if(inside, 1e9, 1)",
        "fluid.force=[0, 'if(inside, -1, 0)']",
    ];
    let wanted = solve("solcx", &[&inclusion[..], &["solver.method=direct"]].concat());
    for device in [DeviceKind::Cpu, DeviceKind::Gpu] {
        let summary = solve_on(device, "solcx", &inclusion);
        assert_mentions(&summary.warnings.concat(), &["went on in double precision"]);
        assert_near(&summary.probes[0].velocity, &wanted.probes[0].velocity, 1e-3);
    }
}

#[test]
fn units_change_neither_the_answer_nor_the_iterations() {
    let plain = solve("film", &[]).solver.iterations;
    for (unit, mu) in [(1e-9, 1e-3), (3e6, 1e21)] {
        for device in DEVICES {
            let summary = solve_on(device, "film", &[&format!("define.unit={unit:e}"), &format!("define.mu={mu:e}")]);
            assert!(
                summary.solver.iterations.abs_diff(plain) <= 1,
                "{unit}, {device}: {:?}, not {plain}",
                summary.solver
            );
            assert_near(&summary.probes[0].velocity, &[0.75, 0.0, 0.0], 1e-7);
            assert_near(&[summary.probes[0].pressure], &[mu / unit], 1e-7);
        }
    }
}

//! Materials by region, and solids.

use crate::*;
use std::f64::consts::PI;

/// That of the case `layers`, with so many of its rings.
fn torque(rings: usize) -> f64 {
    let all = [(1.0f64, 1.5f64, 1.0), (1.5, 1.6, 1e-2), (1.6, 2.0, 1.0)];
    4.0 * PI / all[..rings].iter().map(|(a, b, mu)| (a.powi(-2) - b.powi(-2)) / mu).sum::<f64>()
}

#[test]
fn layers_carry_their_exact_torque_on_each_device_and_on_refined_and_adapted_meshes() {
    let on_devices = DEVICES.map(|device| (device, "mesh.refine=0"));
    for (device, change) in on_devices
        .into_iter()
        .chain(["mesh.refine=1", "adapt.max_unknowns=8000"].map(|change| (DeviceKind::Cpu, change)))
    {
        let summary = solve_on(device, "layers", &[change]);
        assert_near(&[summary.boundaries["outer"].torque[2]], &[torque(3)], 2e-4);
        assert_sound(&summary);
    }
    assert_near(&[solve("layers", &[]).mesh.regions["2"]], &[24.0 * (PI / 24.0).sin() * (1.6 * 1.6 - 2.25)], 1e-12);
}

#[test]
fn a_solid_region_leaves_a_wall_of_its_name() {
    let boundaries = "boundary={inner={type='velocity', velocity=['-y', 'x']}, rock={type='no-slip'}}";
    let summary = solve("layers", &["region.rock={on=3, solid=true}", boundaries]);
    assert_near(&[summary.boundaries["rock"].torque[2], summary.boundaries["rock"].area], &[torque(2), 3.2 * PI], 1e-4);
}

#[test]
fn a_region_has_its_own_weight_in_a_file_of_mixed_cells() {
    let mesh = "mesh={file='../samples/formats/mixed.exo', refine=1}";
    let changes = [
        mesh,
        "boundary={all={on='all', type='no-slip'}}",
        "region={upper={force=[0, 0, -2]}}",
        "fluid.force=[0, 0, -10]",
    ];
    let summary = solve("layers", &changes);
    assert_near(
        &summary.boundaries["all"].force,
        &[0.0, 0.0, -10.0 * 1.125 - 2.0 * summary.mesh.regions["upper"]],
        1e-7,
    );
    assert!(summary.rms_velocity.unwrap() < 1e-7 && summary.notes.len() == 1, "{summary:?}");
    assert_mentions(
        &solve("layers", &[mesh, changes[1], "region=unset"]).notes.concat(),
        &["hexahedra", "split", "`lower`", "[region]"],
    );
}

#[test]
fn mistakes_in_regions_are_named() {
    for (change, words) in [
        ("region.weak.on=4", ["region.weak.on", "no region `4`"]),
        ("region.other={on=[1, 2]}", ["two regions", "`weak`"]),
        ("region.weak.viscosity=-1", ["region.weak.viscosity", "positive"]),
        ("region.weak.solid=true", ["a solid region", "viscosity"]),
        ("mesh.layers=[4, 2, 5]", ["mesh.cells", "sum"]),
    ] {
        assert_mentions(&complaint("layers", &[change]), &words);
    }
}

#[cfg(feature = "mpi")]
#[test]
fn regions_and_arrays_agree_on_ranks() {
    crate::ranks::assert_agrees(3, "cpu", "layers", &["mesh.refine=1"]);
    let mesh = "mesh={file='../samples/formats/mixed.exo', refine=1, scale=2}";
    let changes = [
        mesh,
        "boundary={all={on='all', type='no-slip'}}",
        "region={upper={viscosity=9}}",
        "data.h.array='height'",
        "fluid.force=['h', 0, 0]",
        "output.probes=[[2, 2, 0.4]]",
    ];
    let [summary, _] = crate::ranks::assert_agrees(3, "cpu", "layers", &changes);
    assert_near(&summary.boundaries["all"].force, &[9.0, 0.0, 0.0], 5e-2);
}

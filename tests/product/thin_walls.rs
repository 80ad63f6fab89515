//! Facets inside the mesh that a boundary names.

use crate::commands::{json, program};
use crate::*;

const OWN_GROUP: &str = "mesh.file=../meshes/baffle-own-group.msh";
const SOLID: &str = "mesh.file=../meshes/baffle-3d.msh";

#[test]
fn a_plate_splits_a_channel_in_two() {
    for device in DEVICES {
        let summary = solve_on(device, "baffle", &["solver.method=gmres"]);
        assert_near(&[summary.boundaries["outlet"].flux], &[1.0 / 6.0], 1e-6);
        assert_warns(&summary, &["`walls`", "thin wall"]);
    }
    for (change, share) in [("mesh.refine=1", 1e-6), ("adapt.max_unknowns=3000", 1e-6), ("time={step=1, end=12}", 1e-6)]
    {
        assert_near(&[solve("baffle", &[change]).boundaries["outlet"].flux], &[1.0 / 6.0], share);
    }
    assert_near(&[solve("baffle", &[ELEMENTS[1], "mesh.refine=2"]).boundaries["outlet"].flux], &[1.0 / 6.0], 0.01);
}

#[test]
fn a_plate_takes_any_wall_law_in_2d_and_3d() {
    let sides = [SOLID, "output.probes=[]", "boundary.sides={type='slip'}"];
    let slip = METHODS.map(|keys| (format!("type='slip', {keys}"), 2.0 / 3.0, 0.0));
    let others = [
        ("type='no-slip'", 1.0 / 6.0, 4.0),
        ("type='no-slip', method='multiplier'", 1.0 / 6.0, 4.0),
        ("type='slip', slip_length=1", 5.0 / 12.0, 2.0),
        ("type='tresca', threshold=0.25", 5.0 / 12.0, 2.0),
    ];
    for (keys, flux, force) in slip.into_iter().chain(others.map(|(keys, flux, force)| (keys.into(), flux, force))) {
        for mesh in [&[OWN_GROUP][..], &sides] {
            let summary = solve("baffle", &[mesh, &[&format!("boundary.plate={{{keys}}}")]].concat());
            let plate = &summary.boundaries["plate"];
            let found = [8.0 * summary.boundaries["outlet"].flux, plate.force[0], plate.area];
            // A penalty wall leaks in proportion to the pressure.
            assert_near(&found, &[8.0 * flux, force, 8.0], if keys.contains("penalty") { 1e-2 } else { 2e-3 });
            assert_sound(&summary);
        }
    }
}

#[test]
fn inner_facets_that_no_wall_names_are_listed_and_left_open() {
    assert_near(&[solve("baffle", &[OWN_GROUP]).boundaries["outlet"].flux], &[2.0 / 3.0], 1e-6);
    let folder = case_path("baffle").with_file_name("");
    let listed = json(&mut program(&folder, "mesh ../meshes/baffle-own-group.msh"))["inner_groups"].clone();
    assert!(listed["plate"].as_u64().is_some_and(|facets| facets > 0), "{listed}");
    assert_eq!(
        json(&mut program(&folder, &format!("check baffle.toml --set {OWN_GROUP}")))["mesh"]["inner_groups"],
        listed
    );
    assert_mentions(&complaint("baffle", &[OWN_GROUP, "boundary.plate={type='outflow'}"]), &["inside the mesh"]);
}

#[test]
fn a_slit_wall_may_cross_a_periodic_seam() {
    let boundary = "boundary={ends={on=['inlet', 'outlet'], type='periodic', pressure_drop=4}, \
                    walls={on=['walls', 'plate'], type='no-slip'}}";
    for method in ["solver.method=direct", "solver.method=gmres"] {
        let summary = solve("baffle", &[OWN_GROUP, boundary, method]);
        assert_near(&[summary.boundaries["ends"].flow_rate.unwrap()], &[1.0 / 6.0], 1e-6);
    }
}

#[test]
fn no_fluid_passes_through_a_point() {
    for element in ELEMENTS {
        let summary = solve("pinched-pores", &[element]);
        let found = [summary.boundaries["outlet"].flux, summary.probes[0].pressure, summary.probes[1].pressure];
        assert_near(&found, &[0.0, 1.0, 0.0], 1e-9);
    }
}

#[test]
fn each_closed_piece_has_its_own_pressure_level() {
    let probes = "output.probes=[[0.3, 0.4], [1.2, 1.6]]";
    let stirred = ["boundary={walls={on='all', type='no-slip'}}", "fluid.force=['y^2', 'x']", probes];
    let wanted = solve("pinched-pores", &[&stirred[..], &["solver.method=direct"]].concat());
    for device in DEVICES {
        let found = solve_on(device, "pinched-pores", &[&stirred[..], &["solver.method=gmres"]].concat());
        let pressures = |summary: &Summary| [0, 1].map(|probe| summary.probes[probe].pressure);
        assert_near(&pressures(&found), &pressures(&wanted), 1e-6);
        assert_near(&found.probes[1].velocity, &wanted.probes[1].velocity, 1e-4);
    }
}

//! Slip on walls that are known only by their facets; Navier slip; periodic boundaries.

use crate::*;
use std::f64::consts::PI;

/// A map drops a shape's own surface, so with straight cells only the facets are left.
const FACETED_BALL: [&str; 2] = ["mesh.map=['x', 'y', 'z']", "mesh.curved=false"];
const FACETED_DISK: [&str; 2] = ["mesh.map=['x', 'y']", "mesh.curved=false"];

#[test]
fn facets_neither_lock_the_flow_nor_leak() {
    for (name, faceted, cells) in [("disk", FACETED_DISK, [16, 32]), ("ball", FACETED_BALL, [8, 16])] {
        let [coarse, fine] =
            cells.map(|cells| solve(name, &[&faceted[..], &[&format!("mesh.cells={cells}")]].concat()));
        assert!(h1_error(&coarse) > 2.6 * h1_error(&fine), "{name}: {} {}", h1_error(&coarse), h1_error(&fine));
        assert!(fine.boundaries["wall"].flux.abs() < 1e-12);
    }
}

#[test]
fn free_rotations_are_counted_on_curved_and_faceted_ellipsoids() {
    for (axes, free) in [("'y', 'z'", 3), ("'y', '0.7*z'", 1), ("'0.85*y', '0.7*z'", 0)] {
        for curved in ["mesh.curved=true", "mesh.curved=false"] {
            let map = format!("mesh.map=['x + 5', {axes}]");
            let solver =
                solve("ball", &[&map, curved, "mesh.cells=10", "output={}", "exact.velocity=[0, 0, 0]"]).solver;
            assert!(solver.free_rigid_motions == free && solver.iterations <= 50, "{axes}, {curved}: {solver:?}");
        }
    }
}

#[test]
fn exact_normals_leave_the_pressure_a_zero_mean() {
    let ellipse =
        ["mesh.map=['x + 0.3*y', 'y/2']", "boundary.wall.surface=(x - 0.6*y)^2 + 4*y^2 - 4", "exact.velocity=[0, 0]"];
    for method in ["solver.method=gmres", "solver.method=minres", "solver.method=direct"] {
        let summary =
            solve("disk", &[&ellipse[..], &[method, "exact.pressure=x + 7", "output.probes=[[1, 0]]"]].concat());
        assert_near(&[summary.probes[0].pressure], &[1.0], 1e-4);
    }
}

#[test]
fn corners_go_by_angle_and_not_by_label() {
    let probe = "output.probes=[[0, 0, 0.3], [1, 1, 1]]";
    let apart = "boundary={a={type='slip', flux=0, on=['xmin', 'ymax']}, b={type='slip', flux=0, on=['xmax', 'ymin', 'zmin', 'zmax']}}";
    let [one, two] = [&[probe][..], &[probe, apart]].map(|changes| solve("cube", changes));
    assert_near(&two.probes[0].velocity, &one.probes[0].velocity, 1e-7);
    assert!(
        one.probes[0].velocity[2] < -1.0
            && one.probes[0].velocity[..2].iter().chain(&one.probes[1].velocity).all(|u| u.abs() < 1e-12)
    );

    // An octagon turns by 45 degrees at each vertex.
    let octagon =
        |angle: &str| solve("disk", &[&FACETED_DISK[..], &["mesh.cells=2", angle]].concat()).solver.free_rigid_motions;
    assert_eq!([octagon("mesh.corner_angle=40"), octagon("mesh.corner_angle=50")], [0, 1]);
}

#[test]
fn an_imbalance_of_the_mesh_s_size_is_absorbed() {
    let through =
        ["boundary.outlet={on='xmax', type='velocity', velocity=['pi/3*cos(pi*y/2)', 0, 0]}", "mesh.cells=[5, 2, 2]"];
    let on = solve("slit", &through).boundaries;
    assert!((1e-4..1e-2).contains(&(on["inlet"].flux + on["outlet"].flux).abs()));
}

#[test]
fn a_periodic_slit_with_navier_slip_is_exact() {
    for (device, change) in
        DEVICES.into_iter().zip(["mesh.cells=[1, 2, 2]", "solver.method=minres", "solver.operator=assembled"])
    {
        let summary = solve_on(device, "film", &[change, "solver.tolerance=1e-11"]);
        assert!(h1_error(&summary) < 1e-8 && summary.errors.as_ref().unwrap().pressure_l2 < 1e-8, "{summary:?}");
        let (walls, ends) = (&summary.boundaries["walls"], &summary.boundaries["ends"]);
        assert_near(&[walls.force, walls.torque, ends.force].concat(), &[16., 0., 0., 0., 16., 0., -16., 0., 0.], 1e-8);
        assert_near(&[ends.flow_rate.unwrap(), ends.flux], &[7.0 / 3.0, 0.0], 1e-8);
    }
}

#[test]
fn a_zero_slip_length_is_no_slip() {
    for length in ["boundary.walls.slip_length=0", "boundary.walls.slip_length=max(0, x - 10)"] {
        assert_near(&solve("film", &[length]).probes[0].velocity, &[0.5, 0.0, 0.0], 1e-5);
    }
}

#[test]
fn a_moving_wall_with_navier_slip_has_its_torque() {
    // u = Ar + B/r, at rest inside; outside, the shear stress −2B/r² equals (2 − u)/ℓ with ℓ = 1/2.
    let outer = "boundary.outer={type='slip', slip_length=0.5, velocity=['-y', 'x']}";
    let on = solve("couette", &["boundary.inner={type='no-slip'}", outer]).boundaries;
    assert_near(&[on["inner"].torque[2], on["outer"].torque[2]], &[32.0 * PI / 7.0, -32.0 * PI / 7.0], 1e-4);
}

#[test]
fn a_short_slip_length_on_a_moving_wall_does_not_loosen_the_tolerance() {
    let wall = ["boundary.wall.slip_length=1e-9", "mesh.cells=8"];
    let [usual, tight] =
        ["solver.tolerance=1e-8", "solver.method=direct"].map(|change| solve("ball", &[&wall[..], &[change]].concat()));
    assert_near(&usual.probes[0].velocity, &tight.probes[0].velocity, 1e-7);
}

#[test]
fn manufactured_data_serve_navier_slip_and_flux() {
    let wall = "boundary.wall={type='slip', slip_length='0.3 + x^2', velocity=[1, 'x']}";
    let [coarse, fine] = ["mesh.cells=16", "mesh.cells=32"]
        .map(|cells| solve("disk", &[wall, cells, "exact.velocity=['sin(y)', 'x^3']"]));
    assert!(h1_error(&coarse) > 3.5 * h1_error(&fine));
}

#[test]
fn periodic_domains_find_their_free_translations() {
    let seam = |axis: &str| format!("{axis}={{type='periodic', on=['{axis}min', '{axis}max']}}");
    let (wave, all) =
        ("exact.velocity=['sin(2*pi*y)', 'sin(2*pi*z)', 'sin(2*pi*x)']", ["x", "y", "z"].map(seam).join(", "));
    let common = [wave, "exact.pressure=cos(2*pi*x)", &format!("boundary={{{all}}}")];
    let [coarse, fine] =
        ["mesh.refine=0", "mesh.refine=1"].map(|refine| solve("cube", &[&common[..], &[refine]].concat()));
    assert!(
        fine.solver.free_rigid_motions == 3
            && fine.solver.iterations <= 45
            && h1_error(&coarse) > 3.5 * h1_error(&fine)
    );

    let slipping = ["boundary.walls.slip_length=inf", "boundary.ends.pressure_drop=0"];
    assert_eq!(solve("film", &slipping).solver.free_rigid_motions, 2);
    assert_mentions(&try_on(DeviceKind::Cpu, "film", &slipping[..1]).unwrap_err().to_string(), &["net force of 16"]);
    let skewed = try_on(DeviceKind::Cpu, "film", &["mesh.map=['x', 'y*(1 + x/9)', 'z']"]).unwrap_err();
    assert_mentions(&skewed.to_string(), &["boundary.ends.on", "no partner"]);
}

#[test]
fn nothing_leaks_through_a_sharp_tip() {
    // A rhombus whose sharper angles are 6 degrees.
    let rhombus = "mesh={shape='box', min=[0, 0], max=[1, 1], cells=[6, 6], map=['x + y', '(y - x)/20']}";
    let changes =
        [rhombus, "boundary={wall={on='all', type='slip'}}", "fluid.force=['y', 0]", "output.probes=[[0, 0]]"];
    let summary = solve("couette", &changes);
    assert!(summary.probes[0].velocity.iter().chain([&summary.boundaries["wall"].flux]).all(|u| u.abs() < 1e-18));
}

#[test]
fn a_slip_length_of_zero_or_infinity_means_the_same_however_it_is_given() {
    let probes = "output.probes=[[0, 1], [0.3, 0.8]]";
    let flow = |walls: &str| {
        let walls = format!("boundary.walls={{on=['xmin', 'xmax', 'ymin'], {walls}}}");
        let summary = solve("cavity", &["mesh.cells=[6, 6]", "define.Re=1", probes, &walls]);
        summary.probes.into_iter().flat_map(|probe| probe.velocity).collect::<Vec<_>>()
    };
    assert_near(&flow("type='slip', slip_length=0"), &flow("type='no-slip'"), 1e-9);
    let free =
        solve("couette", &["mesh.cells=[2, 16]", "define.far=inf", "boundary.outer={type='slip', slip_length='far'}"]);
    assert!(free.boundaries["inner"].torque[2].abs() < 1e-3, "{:?}", free.boundaries);
}

#[test]
fn a_probe_far_outside_a_thin_film_is_refused() {
    let thin = ["mesh.map=['x', 'y/1000', 'z']", "output.probes=[[1, 0.01, 1]]"];
    assert_mentions(&complaint("film", &thin), &["output.probes", "outside"]);
}

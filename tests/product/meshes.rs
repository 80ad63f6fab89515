//! Meshes from files, and the operations on them.

use crate::commands::{json, program, refusal};
use crate::*;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use std::f64::consts::PI;
use std::fmt::Write;

const DRUM: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/samples/meshes/drum-2-41.msh");

fn solve_text(mesh: &str, changes: &[&str]) -> Summary {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("any name"), mesh).unwrap();
    let file = format!("mesh={{file={:?}}}", folder.path().join("any name"));
    solve("disk", &[&[file.as_str()], changes].concat())
}

#[test]
fn refinement_follows_a_surface_or_the_file_s_own_curves() {
    let drum = |changes: &[&str]| {
        let walls = "boundary={wall={on='round wall', type='slip'}, ends={on=[3, 'untagged'], type='no-slip'}}";
        solve("cube", &[&[&format!("mesh={{file={DRUM:?}}}"), walls], changes].concat()).mesh
    };
    let (coarse, fine) = (drum(&[]), drum(&["mesh.refine=2"]));
    assert_eq!((fine.cells, fine.boundaries["round wall"]), (64 * coarse.cells, 16 * coarse.boundaries["round wall"]));
    assert_near(&[fine.volume], &[coarse.volume], 1e-12);
    let surface = "boundary.wall.surface=y^2 + z^2 - 4";
    // Parabolic arcs over an angle θ lose θ⁴/960 of a disk: 4e-5 for fourteen of them, and 7e-4 for the file's seven.
    assert_near(&[drum(&["mesh.refine=1", "mesh.scale=2", surface]).volume], &[8.0 * PI], 5e-5);
    assert_near(
        &[solve("ball", &["mesh.cells=4", "mesh.refine=2", "mesh.scale=1"]).mesh.volume],
        &[4.0 * PI / 3.0],
        1e-5,
    );
}

#[test]
fn a_map_may_mirror_and_keeps_curved_walls() {
    let mesh = solve("disk", &["mesh.map=['-2*x', 'y + x']", "mesh.scale=3", "exact.velocity=[0, 0]"]).mesh;
    assert_near(&[mesh.volume], &[72.0 * PI], 1e-5);
}

#[test]
fn a_cell_wholly_on_the_walls_gives_the_right_velocity_and_a_warning() {
    let cube = "MeshVersionFormatted 2 Dimension 3 Vertices 8\n0 0 0 0\n1 0 0 0\n0 1 0 0\n1 1 0 0\n0 0 1 0\n1 0 1 0\n0 1 1 0\n1 1 1 0\n\
                Tetrahedra 5\n1 2 3 5 0\n4 2 3 8 0\n6 2 5 8 0\n7 3 5 8 0\n2 3 5 8 0\n";
    for method in ["solver.method=gmres", "solver.method=direct"] {
        let flow = ["exact.velocity=['y^2', 'z^2', 'x^2']", "exact.pressure=x", "boundary={all={type='velocity'}}"];
        let summary = solve_text(cube, &[&flow[..], &["mesh.refine=2", method]].concat());
        assert!(h1_error(&summary) < 1e-6);
        assert_mentions(&summary.warnings.concat(), &["pressure at 4 corner(s)"]);
    }
}

#[test]
fn mesh_describes_and_converts_and_check_plans() {
    let folder = tempfile::tempdir().unwrap();
    let mesh = json(program(folder.path(), "mesh --out drum.vtu").arg(DRUM));
    assert!(
        mesh["order"] == 2
            && mesh["volume"].as_f64() > mesh["straight_volume"].as_f64()
            && mesh["boundaries"]["3"] == 7
    );
    assert!(std::fs::read(folder.path().join("drum.vtu")).unwrap().starts_with(b"<?xml"));
    assert_mentions(&refusal(program(folder.path(), "mesh --out drum.msh").arg(DRUM), 2), &[".vtu"]);
    let check = json(&mut program(folder.path(), "check ball --device cpu"));
    assert!(check["unknowns"] == 112_724 && check["memory_bytes"].as_u64().unwrap() > 30_000_000);
    assert!(!folder.path().join("results").exists());
    assert_mentions(&refusal(&mut program(folder.path(), "check ball --set fluid.viscosity=x"), 2), &["positive"]);
}

const AROUND: usize = 12;
const VERTICES: usize = 2 * AROUND + 1;

/// A twelve-sided disk in one of three formats. Vertex `v` is written in the place `order[v]`.
fn disk(format: usize, order: &[usize], [angle, size]: [f64; 2], labels: usize) -> String {
    let mut vertices = vec![String::new(); VERTICES];
    for (v, &place) in order.iter().enumerate() {
        let (radius, turn) = (size * [1.0, 2.0, 0.0][v / AROUND], angle + 2.0 * PI * v as f64 / AROUND as f64);
        let (x, y) = (radius * turn.cos(), radius * turn.sin());
        vertices[place] =
            if format == 0 { format!("{} {x:e} {y:e} 0\n", place + 1) } else { format!("{x:e} {y:e} 0\n") };
    }
    let (mut cells, mut edges) = (String::new(), String::new());
    let element = |text: &mut String, nodes: &[usize], label: usize| {
        let numbers = nodes.iter().map(|&v| (order[v] + 1).to_string()).collect::<Vec<_>>().join(" ");
        let _ = if format == 0 {
            writeln!(text, "1 {} 1 {label} {numbers}", nodes.len() - 1)
        } else {
            writeln!(text, "{numbers} {label}")
        };
    };
    for (a, b) in (0..AROUND).map(|a| (a, (a + 1) % AROUND)) {
        [[2 * AROUND, a, b], [a, b, AROUND + a], [b, AROUND + a, AROUND + b]]
            .iter()
            .for_each(|cell| element(&mut cells, cell, 1));
        element(&mut edges, &[AROUND + a, AROUND + b], 1 + a % labels);
    }
    let vertices = vertices.concat();
    match format {
        0 => format!(
            "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n25\n{vertices}$EndNodes\n$Elements\n48\n{cells}{edges}$EndElements\n"
        ),
        1 => format!("25 36 12\n{vertices}{cells}{edges}"),
        _ => format!(
            "# a disk\nMeshVersionFormatted 2\nDimension 2\nVertices\n25\n{vertices}Edges\n12\n{edges}Triangles\n36\n{cells}End\n"
        ),
    }
}

/// The error of a flow that turns and grows with the disk. Its gradient's norm in 2D does not depend on the size.
fn error_on_disk(mesh: &str, [angle, size]: [f64; 2], walls: &str) -> f64 {
    let names = format!(
        "define={{c={:e}, s={:e}, l={size:e}, a='(c*x + s*y)/l', b='(c*y - s*x)/l', u='a*(4 - a^2 - 3*b^2)', v='-b*(4 - 3*a^2 - b^2)'}}",
        angle.cos(),
        angle.sin()
    );
    h1_error(&solve_text(
        mesh,
        &[&names, "exact.velocity=['c*u - s*v', 's*u + c*v']", "exact.pressure=a*b/l", walls, "solver.tolerance=1e-12"],
    ))
}

proptest! {
    #![proptest_config(Config { cases: 48, rng_seed: RngSeed::Fixed(1999), failure_persistence: None, ..Config::default() })]

    #[test]
    fn format_numbering_labels_rotation_and_size_do_not_change_the_answer(
        format in 0..3usize,
        order in Just((0..VERTICES).collect::<Vec<_>>()).prop_shuffle(),
        (angle, power) in (0.0..7.0, -9.0..7.0),
    ) {
        let (plain, placed) = ([0.0, 1.0], [angle, 10f64.powf(power)]);
        let wanted = error_on_disk(&disk(1, &Vec::from_iter(0..VERTICES), plain, 1), plain, "boundary.wall.on=1");
        let two_walls = "boundary={1={type='slip', flux=0}, 2={type='slip', flux=0}}";
        assert_near(&[error_on_disk(&disk(format, &order, placed, 2), placed, two_walls)], &[wanted], 1e-8);
    }
}

/// A channel of 3 × 2 unit squares, of second order. One node of the left end is pushed through its cell, and its
/// partner at the right end goes with it.
fn channel_with_a_tangled_end() -> String {
    let node = |i: usize, j: usize| 1 + i + 7 * j;
    let mut text = String::from("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n35\n");
    for (j, i) in (0..5).flat_map(|j| (0..7).map(move |i| (j, i))) {
        let push = if j == 1 && i % 6 == 0 { 0.45 } else { 0.0 };
        text += &format!("{} {} {} 0\n", node(i, j), i as f64 / 2.0 + push, j as f64 / 2.0);
    }
    let mut elements = Vec::new();
    let mut add = |kind: usize, group: usize, corners: &[[usize; 2]]| {
        let edges = corners.iter().zip(corners.iter().cycle().skip(1)).take(2 * corners.len() - 3);
        let places = corners.iter().copied().chain(edges.map(|(a, b)| [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2]));
        let nodes: String = places.map(|[i, j]| format!(" {}", node(i, j))).collect();
        elements.push(format!("{} {kind} 2 {group} {group}{nodes}\n", elements.len() + 1));
    };
    for (i, j) in [0, 2, 4].into_iter().flat_map(|i| [(i, 0), (i, 2)]) {
        add(9, 9, &[[i, j], [i + 2, j], [i + 2, j + 2]]);
        add(9, 9, &[[i, j], [i + 2, j + 2], [i, j + 2]]);
        add(8, 3, &[[i, 2 * j], [i + 2, 2 * j]]);
    }
    for (group, i, j) in [(1, 0, 0), (1, 0, 2), (2, 6, 0), (2, 6, 2)] {
        add(8, group, &[[i, j], [i, j + 2]]);
    }
    format!("{text}$EndNodes\n$Elements\n{}\n{}$EndElements\n", elements.len(), elements.concat())
}

#[test]
fn straightening_a_cell_keeps_periodic_sides_alike() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("tangled.msh");
    std::fs::write(&path, channel_with_a_tangled_end()).unwrap();
    let text = format!(
        "mesh.file = {path:?}\nfluid.viscosity = 1\n[boundary]\nwalls = {{ on = 3, type = 'no-slip' }}\n\
         ends = {{ on = [1, 2], type = 'periodic', pressure_drop = 3 }}"
    );
    for changes in [&[][..], &["mesh.refine=1"]] {
        let solution = slipflow::solve(&Case::parse(&text, changes).unwrap(), &Options::on(DeviceKind::Cpu)).unwrap();
        assert_near(&[solution.summary().boundaries["ends"].flow_rate.unwrap()], &[2.0 / 3.0], 1e-7);
        assert_warns(solution.summary(), &["straight"]);
    }
}

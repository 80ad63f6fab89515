//! Stored formats. `tests/samples` keeps one file of each version, which must never change.

use crate::*;

#[test]
fn a_case_of_format_1_gives_its_summary_of_format_1() {
    let text = include_str!("../samples/summary-1.json");
    let stored: Summary = serde_json::from_str(text).unwrap();
    assert_eq!(serde_json::to_value(&stored).unwrap(), serde_json::from_str::<serde_json::Value>(text).unwrap());
    let summary = solve(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/samples/case-1.toml"), &[]);
    assert_eq!((summary.format, summary.unknowns), (1, stored.unknowns));
    assert_near(&summary.probes[0].velocity, &stored.probes[0].velocity, 1e-6);
    assert_near(&summary.boundaries["wall"].force, &stored.boundaries["wall"].force, 1e-6);
}

/// The bytes of one array of a VTU file with raw appended data.
fn array<'a>(file: &'a [u8], name: &str) -> &'a [u8] {
    let start = file.windows(4).position(|bytes| bytes == b"\">\n_").unwrap() + 4;
    let header = str::from_utf8(&file[..start]).unwrap();
    let offset = header.split(&format!("Name=\"{name}\"")).nth(1).unwrap().split("offset=\"").nth(1).unwrap();
    let (length, rest) =
        file[start + offset.split('"').next().unwrap().parse::<usize>().unwrap()..].split_first_chunk().unwrap();
    &rest[..u64::from_ne_bytes(*length) as usize]
}

#[test]
fn the_vtu_holds_the_fields_on_quadratic_cells_in_vtk_s_order() {
    let folder = tempfile::tempdir().unwrap();
    slipflow::solve(&Case::load(case_path("slit"), &[]).unwrap(), &Options::default()).unwrap().write(&folder).unwrap();
    let file = std::fs::read(folder.path().join("solution.vtu")).unwrap();
    let reals =
        |name| array(&file, name).as_chunks().0.iter().map(|bytes| f64::from_ne_bytes(*bytes)).collect::<Vec<_>>();
    let (points, velocity, pressure) = (reals("Points"), reals("velocity"), reals("pressure"));
    assert_eq!((array(&file, "types"), pressure.len()), (&[24; 360][..], 11 * 9 * 7));
    for (node, point) in points.chunks(3).enumerate() {
        assert_near(
            &[velocity[3 * node], pressure[node], 1.0],
            &[1.0 - point[1] * point[1], 4.0 * (3.0 - point[0]), 1.0],
            1e-8,
        );
    }
    let nodes: Vec<_> =
        array(&file, "connectivity").as_chunks().0.iter().map(|bytes| u32::from_ne_bytes(*bytes)).collect();
    for cell in nodes.chunks(10) {
        let at = |local: usize, axis: usize| points[3 * cell[local] as usize + axis];
        for (edge, (a, b)) in (4..).zip([(0, 1), (1, 2), (0, 2), (0, 3), (1, 3), (2, 3)]) {
            assert!((0..3).all(|axis| (2.0 * at(edge, axis) - at(a, axis) - at(b, axis)).abs() < 1e-12));
        }
    }
}

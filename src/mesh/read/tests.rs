use super::read;
use crate::case::Element;
use crate::error::Result;
use crate::fem::{Space, vertex_volumes};
use crate::mesh::Mesh;
use crate::testing::seeded;
use proptest::prelude::*;

/// `drum-*` is a cylinder of radius and length 1, as Gmsh saves it in each order and format.
fn sample(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/samples/meshes/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn mesh(bytes: &[u8]) -> Result<Mesh> {
    read("sample", bytes)?.finish()
}

fn groups(mesh: &Mesh) -> Vec<(String, usize)> {
    mesh.groups.iter().map(|group| (group.label(), group.facets.len())).collect()
}

fn volume(mesh: Mesh) -> f64 {
    vertex_volumes(&Space::new(mesh, Element::TaylorHood, &[])).iter().sum()
}

const FORMATS: [&str; 5] = ["-22.msh", "-22-binary.msh", "-41.msh", "-41-binary.msh", ".mesh"];

#[test]
fn every_format_and_order_gives_the_same_drum() {
    let curved = mesh(&sample("drum-2-22.msh")).unwrap();
    let straight: f64 = (0..curved.cell_count()).map(|cell| curved.linear_gradients(cell, 1.0).1).sum();
    for (order, wanted, error) in [(1, straight, 1e-12), (2, std::f64::consts::PI, 1e-3)] {
        let first = mesh(&sample(&format!("drum-{order}-22.msh"))).unwrap();
        assert!((volume(first.clone()) / wanted - 1.0).abs() < error);
        assert_eq!(groups(&first).iter().map(|group| &group.0).collect::<Vec<_>>(), ["3", "round wall", "untagged"]);
        for format in FORMATS {
            let other = mesh(&sample(&format!("drum-{order}{format}"))).unwrap();
            assert!(
                groups(&other).iter().map(|group| group.1).eq(groups(&first).iter().map(|group| group.1)),
                "{format}"
            );
            assert!((volume(other) / volume(first.clone()) - 1.0).abs() < 1e-12, "{format}");
        }
    }
}

#[test]
fn freefem_keeps_group_zero_and_inner_groups() {
    let mesh = mesh(&sample("freefem.msh")).unwrap();
    assert_eq!(groups(&mesh), [("0".into(), 2), ("5".into(), 1), ("9".into(), 0), ("untagged".into(), 1)]);
    assert!((volume(mesh) - 2.0).abs() < 1e-14);
}

#[test]
fn text_files_open_with_any_line_ending_or_mark() {
    for name in ["drum-2-22.msh", "drum-1-41.msh", "drum-1.mesh", "freefem.msh"] {
        let text = String::from_utf8(sample(name)).unwrap();
        let utf16 = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
        let wanted = mesh(text.as_bytes()).unwrap();
        for bytes in [
            text.replace('\n', "\r\n").into(),
            text.replace('\n', "\r").into(),
            format!("\u{feff}\n{text}").into(),
            utf16,
        ] {
            let found = mesh(Vec::as_slice(&bytes)).unwrap();
            assert!(found.points == wanted.points && groups(&found) == groups(&wanted), "{name}");
        }
    }
}

#[test]
fn gmsh_s_liberties_are_taken() {
    let text = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Notes\nany\n$EndNotes\n\
                $PhysicalNames\n1\n1 4 \"a b\" more\n$EndPhysicalNames\n\
                $Nodes\n4\n900000000 0 0 5\n7 1 0 5\n8 9 9 9\n2 0 1 5\n$EndNodes\n\
                $Elements\n4\n1 1 1 4 7 2\n2 1 1 6 7 2\n3 2 1 1 7 900000000 2\n4 2 1 2 7 900000000 2\n$EndElements\n";
    let mesh = mesh(text.as_bytes()).unwrap();
    assert_eq!((mesh.dimension(), mesh.vertex_count, mesh.cell_count()), (2, 3, 1));
    assert_eq!(groups(&mesh), [("a b".into(), 1), ("6".into(), 1), ("untagged".into(), 2)]);
}

#[test]
fn what_cannot_be_used_is_refused_with_the_reason() {
    let medit = |rest: &str| {
        format!("MeshVersionFormatted 2\nDimension 3\nVertices 4\n0 0 0 0\n1 0 0 0\n2 0 0 0\n0 1 1 0\n{rest}")
    };
    for (text, words) in [
        (medit("Quadrilaterals 1\n1 2 3 4 0"), ["quadrilaterals", "Recombine"]),
        (medit("Hexahedra 1\n1 2 3 4 1 2 3 4 0"), ["hexahedra", "Recombine"]),
        (medit("Triangles 1\n1 2 4 0"), ["surface mesh", "gmsh -3"]),
        (medit("Tetrahedra 1\n1 2 3 4 0"), ["degenerate", "(2, 0, 0)"]),
        (medit("Tetrahedra 1\n1 2 3 5 0"), ["sample:9", "no vertex 5"]),
        (medit("Triangles 1\n1 2 4 0\n1 3 4 0"), ["sample:10", "by the count"]),
        (medit("Tetrahedra 999999999999\n"), ["999999999999", "announced"]),
        ("3 1 0\n0,5 0 0\n1 0 0\n0 1 0\n1 2 3 0".into(), ["sample:2", "decimal comma"]),
        ("$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Nodes\n1 4000000000 1 4\n".into(), ["4000000000", "announced"]),
        ("solid part".into(), ["sample", "not a Gmsh"]),
    ] {
        let message = mesh(text.as_bytes()).err().unwrap().to_string();
        assert!(words.iter().all(|word| message.contains(word)), "{message}");
    }
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn a_damaged_file_is_refused_or_gives_a_sound_mesh(
        (order, format) in (1..=2, 0..FORMATS.len()),
        changes in prop::collection::vec((any::<prop::sample::Index>(), prop_oneof![b'-'..=b'9', any::<u8>()]), 0..4),
        end in prop::option::of(any::<prop::sample::Index>()),
    ) {
        let mut bytes = sample(&format!("drum-{order}{}", FORMATS[format]));
        changes.iter().for_each(|(place, byte)| *place.get_mut(&mut bytes) = *byte);
        bytes.truncate(end.map_or(usize::MAX, |end| end.index(bytes.len())));
        match mesh(&bytes) {
            Ok(mesh) => prop_assert!((0..mesh.cell_count()).all(|cell| mesh.map(cell).straight.determinant() > 0.0)),
            Err(error) => prop_assert_eq!(error.kind(), crate::ErrorKind::Input),
        }
    }
}

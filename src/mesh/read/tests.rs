use super::{read, read_array, read_file};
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
    read("sample", bytes)?.mesh.finish()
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

        (medit("Triangles 1\n1 2 4 0"), ["surface mesh", "gmsh -3"]),
        (medit("Tetrahedra 1\n1 2 3 4 0"), ["degenerate", "(2, 0, 0)"]),
        (medit("Tetrahedra 1\n1 2 3 5 0"), ["sample:9", "no vertex 5"]),
        (medit("Triangles 1\n1 2 4 0\n1 3 4 0"), ["sample:10", "by the count"]),
        (medit("Tetrahedra 999999999999\n"), ["999999999999", "announced"]),
        ("3 1 0\n0,5 0 0\n1 0 0\n0 1 0\n1 2 3 0".into(), ["sample:2", "decimal comma"]),
        ("$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Nodes\n1 4000000000 1 4\n".into(), ["4000000000", "announced"]),
        ("some text".into(), ["sample", "not a Gmsh"]),
("solid part".into(), ["STL", "Gmsh"]), ("ISO-10303-21;".into(), ["STEP", "Gmsh"]),
("*NODE\n1, 0".into(), ["Abaqus", "--sets-to-int-data"]), ("$ deck\nBEGIN BULK\n".into(), ["Nastran", "new.mesh"]),
("(2 3)(13 (1 1 1 3 5)(5 1 2 3 4 5 1 0))".into(), ["polyhedral", "face 1"]),
(format!("<Xdmf>{}", "<a>".repeat(9999)), ["nests", "64"]),
// Four blocks of 4 GB.
(r#"<VTKFile type="UnstructuredGrid" compressor="vtkZLibDataCompressor"><UnstructuredGrid><Piece NumberOfPoints="9"><Points>
    <DataArray type="Float64" format="binary">BAAAAP////8AAAAA</DataArray></Points></Piece></UnstructuredGrid></VTKFile>"#.into(), ["unpack", "limit"]),
    ] {
        let message = mesh(text.as_bytes()).err().unwrap().to_string();
        assert!(words.iter().all(|word| message.contains(word)), "{message}");
    }
}

/// The quarter of a ring in `mixed.geo`, as Gmsh, meshio, VTK and NetCDF write it, and by the other formats' specifications.
fn path_of(name: &str) -> std::path::PathBuf {
    format!("{}/tests/samples/formats/{name}", env!("CARGO_MANIFEST_DIR")).into()
}

const MIXED: [&str; 14] = [
    "mixed.msh",
    "mixed.mesh",
    "mixed.su2",
    "mixed.vtu",
    "mixed.xdmf",
    "hdf.xdmf",
    "mixed.exo",
    "mixed-netcdf4.exo",
    "fluent.msh",
    "fluent-binary.msh",
    "polyMesh",
    "polyMesh-binary",
    "mixed-2.msh",
    "mixed-2.vtu",
];

#[test]
fn mixed_cells_fit_each_other_and_keep_their_groups_in_every_format() {
    let near = |found: f64, wanted: f64| (found - wanted).abs() < 1e-12;
    let [first, others @ ..] =
        MIXED.map(|name| (name, read_file(&path_of(name), None).unwrap().mesh.finish().unwrap()));
    for (name, mesh) in others {
        let area = |labels: [&str; 2]| {
            mesh.groups.iter().find(|group| labels.contains(&&*group.label())).map(|group| mesh.flat_area(group))
        };
        // Faces that did not fit would count as boundary.
        assert_eq!((mesh.facets.len(), mesh.pieces()), (first.1.facets.len(), 1), "{name}");
        assert!(
            near(area(["floor", "1"]).unwrap(), 2.25)
                && near(area(["lid", "2"]).unwrap(), first.1.flat_area(&first.1.groups[1])),
            "{name}"
        );
        let volume_of = |labels: [&str; 2]| -> f64 {
            let regions = mesh.regions.groups().into_iter().zip(mesh.region_volumes());
            regions.filter(|(group, _)| labels.contains(&&*group.label())).map(|(_, volume)| volume).sum()
        };
        let upper = first.1.region_volumes()[1];
        assert!(
            name.ends_with("su2") || near(volume_of(["lower", "3"]), 1.125) && near(volume_of(["upper", "4"]), upper),
            "{name}"
        );
        let (wanted, error) =
            if name.contains("-2") { (0.75 * std::f64::consts::PI, 2e-3) } else { (1.125 + upper, 1e-12) };
        assert!(mesh.tangled_cells(0.0).is_empty() && (volume(mesh) - wanted).abs() < error, "{name}");
    }
    let drum = read_file(&path_of("drum-2.unv"), None).unwrap().mesh.finish().unwrap();
    assert!(drum.groups.len() == 3 && near(volume(drum), volume(mesh(&sample("drum-2-41.msh")).unwrap())));
}

#[test]
fn the_meshes_of_netgen_and_mfem_keep_their_groups() {
    for (name, label, size) in [("cube.vol", "top", 1.0), ("square.mesh", "7", 2.0)] {
        let mesh = read_file(&path_of(name), None).unwrap().mesh.finish().unwrap();
        let group = mesh.groups.iter().find(|group| group.label() == label).unwrap();
        assert!((mesh.flat_area(group) - 1.0).abs() + (mesh.region_volumes()[0] - size).abs() < 1e-12, "{name}");
    }
}

#[test]
fn a_fluent_zone_that_runs_backwards_is_refused() {
    let text = std::fs::read_to_string(path_of("fluent.msh")).unwrap();
    for (sound, backwards) in [("(7 1 36 ", "(7 361 1 "), ("(1 c9 d1 ", "(1 d1 c9 "), ("(4 a 73 ", "(4 73 a ")] {
        let error = mesh(text.replace(sound, backwards).as_bytes()).err().unwrap().to_string();
        assert!(error.contains("runs backwards"), "{error}");
    }
    assert!(mesh(format!("{text}(12 (8 74 73 1 0))").as_bytes()).is_ok());
}

#[test]
fn a_point_array_is_a_function_with_its_slope() {
    use crate::expression::Sampled;
    for name in ["mixed.msh", "mixed.vtu", "mixed.xdmf", "hdf.xdmf", "mixed.exo", "mixed-netcdf4.exo"] {
        let (array, mut found) = (read_array(&path_of(name), "height", None).unwrap(), [0.0; 4]);
        let arguments: [&[f64]; 4] = [&[1.2, 0.1, 1.1, 9.0], &[0.1, 1.8, 1.1, 0.0], &[0.2, 0.9, 0.5, 0.0], &[0.0; 4]];
        for (slopes, wanted) in [(0, arguments[2]), (4, &[1.0; 4]), (1, &[0.0; 4])] {
            array.evaluate(slopes, arguments, &mut found);
            assert!(found[3].is_nan() && (0..3).all(|i| (found[i] - wanted[i]).abs() < 1e-9), "{name}: {found:?}");
        }
        assert!(
            read_array(&path_of(name), "hieght", None).err().unwrap().to_string().contains("did you mean `height`")
        );
    }
}

#[test]
fn data_that_are_missing_or_lie_elsewhere_are_reported() {
    let (folder, text) = (tempfile::tempdir().unwrap(), std::fs::read_to_string(path_of("hdf.xdmf")).unwrap());
    let file = folder.path().join("copy.xdmf");
    std::fs::write(&file, &text).unwrap();
    assert!(read_file(&file, None).err().unwrap().to_string().contains("hdf.h5`, and there is no such file"));
    std::fs::write(&file, text.replace("hdf.h5", &path_of("hdf.h5").to_string_lossy())).unwrap();
    assert!(read_file(&file, None).unwrap().warnings.concat().contains("outside its own folder"));
    assert_eq!(read_file(&path_of("hdf.xdmf"), None).unwrap().warnings, [""; 0]);
}

proptest! {
    #![proptest_config(seeded(1500))]

#[test]
fn a_damaged_file_of_any_other_format_is_refused_or_gives_a_sound_mesh(
    name in prop::sample::select([&MIXED[..], &["drum-2.unv", "hdf.h5", "cube.vol", "square.mesh"]].concat()),
    part in any::<prop::sample::Index>(),
    changes in prop::collection::vec((any::<prop::sample::Index>(), prop_oneof![b'-'..=b'9', any::<u8>()]), 1..4),
    end in prop::option::of(any::<prop::sample::Index>()),
) {
    let (folder, path) = (tempfile::tempdir().unwrap(), path_of(name));
    let mut files = path.read_dir().map_or(vec![path], |entries| entries.map(|entry| entry.unwrap().path()).collect());
    files.sort();
    let copy = |file: &std::path::Path| folder.path().join(file.file_name().unwrap());
    files.iter().cloned().chain(["hdf.xdmf", "hdf.h5"].map(path_of)).for_each(|file| _ = std::fs::copy(&file, copy(&file)));
    let mut bytes = std::fs::read(part.get(&files)).unwrap();
    changes.iter().for_each(|(place, byte)| *place.get_mut(&mut bytes) = *byte);
    bytes.truncate(end.map_or(usize::MAX, |end| end.index(bytes.len())));
    std::fs::write(copy(part.get::<std::path::PathBuf>(&files)), bytes).unwrap();
    let opened = folder.path().join(if files.len() > 1 { "" } else { name }.replace(".h5", ".xdmf"));
    match read_file(&opened, None).and_then(|file| file.mesh.finish()) {
        Ok(mesh) => prop_assert!((0..mesh.cell_count()).all(|cell| mesh.map(cell).straight.determinant() > 0.0)),
        Err(error) => prop_assert_eq!(error.kind(), crate::ErrorKind::Input),
    }
}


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

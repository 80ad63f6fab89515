//! What the program says of mistakes that people make, and of itself.

use crate::commands::{json, program, refusal};
use crate::*;
use std::fs;
use tempfile::tempdir;

#[test]
fn a_binary_file_is_called_so_and_not_printed() {
    let folder = tempdir().unwrap();
    let noise: Vec<u8> = (0..4000u32).map(|k| crc32fast::hash(&k.to_le_bytes()) as u8).collect();
    for start in [&b"\x89PNG\r\n\x1a\n\0\0\0"[..], b"\x7fELF\x02\x01", b"\x41\0", b"\xff\xfe"] {
        fs::write(folder.path().join("case.toml"), [start, &noise].concat()).unwrap();
        let message = refusal(&mut program(folder.path(), "run case.toml"), 2);
        assert!(message.contains("binary") && message.is_ascii() && message.len() < 200, "{message}");
    }
}

#[test]
fn the_words_of_other_solvers_point_to_ours() {
    for (change, ours) in [
        ("boundary.walls.type=wall", "`no-slip`, `slip` or"),
        ("boundary.inlet.type=inlet", "the type `velocity`"),
        ("inlet.velocity=1", "[boundary.inlet]"),
        ("time.dt=1", "`time.step`"),
        ("dt=1", "`time.step`"),
        ("fluid.nu=1", "`fluid.viscosity`"),
        ("fluid.gravity=[0, -9.81]", "`fluid.force`"),
    ] {
        assert_mentions(&complaint("sudden-start", &[change]), &[ours]);
    }
}

#[test]
fn a_command_s_help_lists_its_own_options() {
    let folder = tempdir().unwrap();
    for (command, own, other) in [
        ("run", "--resume", "--levels"),
        ("mesh", "--out", "--set"),
        ("check", "--set", "--out"),
        ("schema", "--help", "--json"),
    ] {
        let help = program(folder.path(), &format!("{command} --help")).output().unwrap().stdout;
        let help = String::from_utf8_lossy(&help);
        assert!(help.contains(own) && !help.contains(other), "{help}");
    }
    // As in release 1, any option may stand anywhere.
    for line in ["--device cpu check ball", "devices --device cpu", "new --threads 1"] {
        assert_eq!(json(&mut program(folder.path(), line))["format"], 1, "{line}");
    }
}

/// Two curved triangles of a square, with the middle of its floor at a height.
fn square(height: f64, group: usize) -> String {
    let points = [[0., 0.], [1., 0.], [1., 1.], [0., 1.], [0.5, height], [1., 0.5], [0.5, 1.], [0., 0.5], [0.5, 0.5]];
    let nodes: String = points.iter().zip(1..).map(|([x, y], node)| format!("{node} {x} {y} 0\n")).collect();
    format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n1\n1 1 \"floor\"\n$EndPhysicalNames\n\
         $Nodes\n9\n{nodes}$EndNodes\n$Elements\n3\n1 8 2 {group} 1 1 2 5\n2 9 2 0 1 1 2 3 5 6 9\n\
         3 9 2 0 1 1 3 4 9 7 8\n$EndElements\n"
    )
}

#[test]
fn the_mesh_command_reports_inverted_cells_and_lost_groups() {
    let folder = tempdir().unwrap();
    for (height, group, words) in [(0.05, 1, "[]"), (0.7, 1, "inverted"), (0.0, 0, "SaveAll")] {
        fs::write(folder.path().join("square.msh"), square(height, group)).unwrap();
        assert_mentions(&json(&mut program(folder.path(), "mesh square.msh"))["warnings"].to_string(), &[words]);
    }
}

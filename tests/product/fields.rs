//! What the VTU files hold.

use crate::*;

/// The bytes of one array of a VTU file with raw appended data.
fn array<'a>(file: &'a [u8], name: &str) -> &'a [u8] {
    let start = file.windows(4).position(|bytes| bytes == b"\">\n_").unwrap() + 4;
    let header = str::from_utf8(&file[..start]).unwrap();
    let offset = header.split(&format!("Name=\"{name}\"")).nth(1).unwrap().split("offset=\"").nth(1).unwrap();
    let (length, rest) =
        file[start + offset.split('"').next().unwrap().parse::<usize>().unwrap()..].split_first_chunk().unwrap();
    &rest[..u64::from_ne_bytes(*length) as usize]
}

fn reals(file: &[u8], name: &str) -> Vec<f64> {
    array(file, name).as_chunks().0.iter().map(|bytes| f64::from_ne_bytes(*bytes)).collect()
}

/// One of the files that a case writes.
fn written(name: &str, changes: &[&str], file: &str) -> Vec<u8> {
    let (folder, case) = (tempfile::tempdir().unwrap(), Case::load(case_path(name), changes).unwrap());
    slipflow::solve(&case, &Options::default()).unwrap().write(&folder).unwrap();
    std::fs::read(folder.path().join(file)).unwrap()
}

#[test]
fn the_vtu_holds_the_fields_on_quadratic_cells_in_vtk_s_order() {
    let file = written("slit", &[], "solution.vtu");
    let [points, velocity, pressure] = ["Points", "velocity", "pressure"].map(|name| reals(&file, name));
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

#[test]
fn mini_elements_are_written_as_linear_cells() {
    let shear = [
        "method.element=mini",
        "exact.velocity=['y', 0]",
        "exact.pressure=x",
        "boundary.walls={on='all', type='velocity'}",
    ];
    let file = written("square", &shear, "solution.vtu");
    let [points, velocity, pressure] = ["Points", "velocity", "pressure"].map(|name| reals(&file, name));
    assert_eq!((array(&file, "types"), pressure.len()), (&[5; 200][..], 121));
    for (node, point) in points.chunks(3).enumerate() {
        assert_near(&[velocity[3 * node], pressure[node], 1.0], &[point[1], point[0], 1.0], 1e-6);
    }
}

#[test]
fn every_wall_law_writes_its_stresses_and_its_slip() {
    // In this slit the shear stress is 1 and the pressure 2 − x, however the walls are imposed.
    for (law, slip, sticks) in [
        ("type='no-slip'", 0.0, 0.0),
        ("type='no-slip', method='multiplier'", 0.0, 0.0),
        ("type='no-slip', method='penalty', epsilon=0.1", 0.1, 0.0),
        ("type='slip', slip_length=0.25", 0.25, 0.0),
        ("type='slip', slip_length=0.25, method='nitsche'", 0.25, 0.0),
        ("type='slip', slip_length=0.25, method='multiplier', multiplier='p1'", 0.25, 0.0),
        ("type='slip', slip_length=0.25, method='multiplier', multiplier='p1', bubbles=true", 0.25, 0.0),
        ("type='tresca', threshold=1.5", 0.0, 1.0),
        ("type='tresca', threshold=0.5, slip_length=0.25", 0.125, 0.0),
    ] {
        let wall = format!("boundary.walls={{on=['ymin', 'ymax'], {law}}}");
        let file = written("film", &[&wall, "solver.tolerance=1e-11"], "boundary.vtu");
        let [points, table, shear, speed, normal, stuck] =
            ["Points", "boundary", "wall_shear_stress", "slip_velocity", "normal_stress", "sticks"]
                .map(|name| reals(&file, name));
        let on_walls: Vec<usize> = (0..table.len()).filter(|&point| table[point] == 1.0).collect();
        assert_eq!((on_walls.len(), array(&file, "types")[0]), (2 * 17 * 9, 22));
        println!("{law}");
        for i in on_walls {
            assert_near(
                &[shear[3 * i], speed[3 * i], normal[i], stuck[i]],
                &[1.0, slip, points[3 * i] - 2.0, sticks],
                1e-6,
            );
        }
    }
}

#[test]
fn the_indicators_are_written_for_each_cell_and_add_up_to_the_estimate() {
    let (limit, summary) = (["adapt.max_unknowns=2000"], solve("notch", &["adapt.max_unknowns=2000"]));
    let indicators = reals(&written("notch", &limit, "solution.vtu"), "indicator");
    assert_eq!(indicators.len(), summary.mesh.cells);
    assert_near(
        &[indicators.iter().map(|eta| eta * eta).sum::<f64>().sqrt()],
        &[summary.adapt.last().unwrap().estimate],
        1e-6,
    );
    assert_eq!(reals(&written("wake", &["output.indicators=true"], "solution.vtu"), "indicator").len(), 128);
}

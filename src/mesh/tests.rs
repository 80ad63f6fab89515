use super::*;
use crate::algebra::noise;
use crate::case::Element;
use crate::fem::{Space, vertex_volumes};
use crate::testing::seeded;
use proptest::prelude::*;
use std::f64::consts::PI;

fn curved(shape: &Shape) -> Mesh {
    ShapeMesh::curved(shape).unwrap()
}

#[test]
fn shapes_have_their_cells_groups_and_volume() {
    let (min, max, radii) = (Point::new(-1.0, 0.0, 0.0), Point::new(1.0, 3.0, 0.5), [1.0, 2.0]);
    for (shape, cells, facets, volume) in [
        (Shape::Box { min, max: Point::new(1.0, 3.0, 0.0), cells: vec![2, 3] }, 12, &[3, 3, 2, 2][..], 6.0),
        (Shape::Box { min, max, cells: vec![2, 3, 4] }, 144, &[24, 24, 16, 16, 12, 12], 3.0),
        (Shape::Ball { dimension: 2, radius: 2.0, cells: 8 }, 128, &[32], 4.0 * PI),
        (Shape::Ball { dimension: 3, radius: 2.0, cells: 8 }, 3072, &[768], 32.0 * PI / 3.0),
        (
            Shape::Annulus { layers: Layers { radii: radii.into(), cells: vec![2] }, around: 32 },
            128,
            &[32, 32],
            3.0 * PI,
        ),
        (
            Shape::Shell { layers: Layers { radii: radii.into(), cells: vec![2] }, panel: 8 },
            4608,
            &[768, 768],
            28.0 * PI / 3.0,
        ),
        (Shape::Pipe { radius: 1.0, length: 2.0, across: 8, along: 6 }, 2304, &[128, 128, 384], 2.0 * PI),
    ] {
        let mesh = curved(&shape);
        assert_eq!(mesh.cell_count(), cells, "{shape:?}");
        assert_eq!(mesh.groups.iter().map(|group| group.facets.len()).collect::<Vec<_>>(), facets, "{shape:?}");
        let found: f64 = vertex_volumes(&Space::new(mesh, Element::TaylorHood, &[])).iter().sum();
        assert!((found / volume - 1.0).abs() < 2e-4, "{shape:?}: {found}");
    }
}

#[test]
fn a_point_is_found_in_its_cell_or_just_outside() {
    let mesh = curved(&Shape::Ball { dimension: 3, radius: 1.0, cells: 6 });
    let points: Vec<Point> =
        [0.0, 0.5, 0.999, 1.005, 1.2].map(|radius| radius * Point::new(2.0, -3.0, 6.0) / 7.0).into();
    let found = mesh.locate(&points);
    for (point, location) in points.iter().zip(&found).take(4) {
        let Location { cell, at } = location.unwrap();
        assert!((mesh.map(cell).position(&at) - point).norm() < 1e-12);
    }
    assert!(found[4].is_none());
}

#[test]
fn a_wall_s_vertices_lie_on_the_wall_of_the_halved_shape() {
    let radii = [1.0, 2.0];
    for shape in [
        Shape::Ball { dimension: 3, radius: 1.0, cells: 10 },
        Shape::Annulus { layers: Layers { radii: radii.into(), cells: vec![3] }, around: 33 },
        Shape::Shell { layers: Layers { radii: radii.into(), cells: vec![3] }, panel: 9 },
    ] {
        let half = shape.halved().unwrap();
        let (fine, coarse) = (curved(&shape), curved(&half));
        let embedding = Embedding::new(Parentage::of_lattices(shape.lattice(), half.lattice()), &fine, &coarse);
        for &Facet { cell, side } in &fine.facets {
            for &vertex in &fine.simplex.side_nodes(side as usize)[..fine.dimension()] {
                let found = embedding.locate(Location { cell: cell as usize, at: fine.simplex.node_position(vertex) });
                let (own, other) = (
                    fine.points[fine.cell(cell as usize)[vertex] as usize],
                    coarse.map(found.cell).position(&found.at),
                );
                assert!(
                    (own.norm() - other.norm()).abs() < 2e-3 && (own - other).norm() < 0.05,
                    "{shape:?}: {own} {other}"
                );
            }
        }
    }
}

fn worst_quality(mesh: &Mesh) -> f64 {
    (0..mesh.cell_count()).map(|cell| mesh.quality(cell)).fold(1.0, f64::min)
}

proptest! {
    #![proptest_config(seeded(6))]

    #[test]
    fn a_place_in_one_box_is_found_in_another_and_in_its_parent(cells in prop::collection::vec(4usize..9, 2..=3), seed in 0usize..1000) {
        let max = Point::new(1.0, 1.3, if cells.len() == 3 { 0.8 } else { 0.0 });
        let shape = Shape::Box { min: Point::zeros(), max, cells };
        let (half, fine) = (shape.halved().unwrap(), shape.mesh().finish().unwrap());
        let coarse = half.mesh().finish().unwrap();
        let children = coarse.clone().refined(false).unwrap();
        for (fine, parentage) in [(&fine, Parentage::of_lattices(shape.lattice(), half.lattice())), (&children, Parentage::of_refinement(&coarse))] {
            let embedding = Embedding::new(parentage, fine, &coarse);
            for cell in 0..fine.cell_count() {
                let shares: [f64; 4] = std::array::from_fn(|v| fine.simplex.centre()[v] * noise(seed + 4 * cell + v).abs());
                let at = shares.map(|share| share / shares.iter().sum::<f64>());
                let found = embedding.locate(Location { cell, at });
                prop_assert!(found.at.iter().all(|&share| share > -1e-12));
                prop_assert!((coarse.map(found.cell).position(&found.at) - fine.map(cell).position(&at)).norm() < 1e-12);
            }
        }
    }

    #[test]
    fn bisection_keeps_a_mesh_conforming_periodic_and_well_shaped(seed in 0usize..1000, is_solid: bool) {
        let (max, cells) = if is_solid { (Point::new(1.0, 1.3, 0.8), vec![2, 2, 2]) } else { (Point::new(1.0, 1.3, 0.0), vec![2, 3]) };
        let mut raw = Shape::Box { min: Point::zeros(), max, cells }.mesh();
        let random = |k: usize| Point::from_fn(|c, _| max[c] * noise(3 * (1000 * seed + k) + c));
        let is_inside = |point: &&mut Point| (0..raw.simplex.dimension()).all(|c| 0.0 < point[c] && point[c] < max[c]);
        raw.points.iter_mut().filter(is_inside).enumerate().for_each(|(k, point)| *point += 0.1 * random(k));
        let (mut mesh, mut target) = (raw.finish().unwrap(), (max + random(99)) / 2.0);
        let (volume, first) = (|mesh: &Mesh| (0..mesh.cell_count()).map(|cell| mesh.linear_gradients(cell, 1.0).1).sum::<f64>(), mesh.clone());
        target.x = 0.0;
        for round in 0..12 {
            let (_, pairs) = mesh.match_sides(&[0, 1].map(|side| mesh.groups[side].facets.clone())).unwrap();
            let anywhere = (noise(seed + round).abs() * mesh.cell_count() as f64) as u32;
            let (finer, places) = mesh.bisected(&[mesh.locate(&[target])[0].unwrap().cell as u32, anywhere], &pairs, false).unwrap();
            for (point, place) in finer.points.iter().zip(places) {
                prop_assert!((mesh.map(place.cell).position(&place.at) - point).norm() < 1e-14);
            }
            mesh = finer;
        }
        // A hanging node would leave facets inside, in a group of their own.
        prop_assert_eq!(mesh.groups.len(), first.groups.len());
        prop_assert!((volume(&mesh) - volume(&first)).abs() < 1e-12);
        prop_assert!(worst_quality(&mesh) > 0.25 * worst_quality(&first), "{} {}", worst_quality(&mesh), worst_quality(&first));
        prop_assert!(mesh.diameter(mesh.locate(&[target])[0].unwrap().cell) < 2e-3);
    }
}

//! True walls as level sets, and the curving of cells to fit them.

use super::Mesh;
use crate::algebra::{Point, Tensor, threads};
use crate::error::{Result, describe, rounded};
use crate::expression::{Field, Formula, Formulas};

/// The points at which a function is zero.
#[derive(Clone, Debug)]
pub struct Surface(Field);

impl Surface {
    pub fn new(key: &str, dimension: usize, formulas: &mut Formulas, level: Formula) -> Self {
        let [x, y, z] = [0, 1, 2]
            .map(|axis| if axis < dimension { formulas.derivative(level, axis) } else { formulas.number(0.0) });
        Self(Field::new(key, dimension, formulas, &[level, x, y, z]))
    }

    /// A sphere about the origin, or a circle or cylinder if the radius is measured in two `axes`.
    pub fn round(dimension: usize, radius: f64, axes: &[usize]) -> Self {
        let mut formulas = Formulas::default();
        let mut level = formulas.number(-radius * radius);
        for &axis in axes {
            let coordinate = formulas.variable(axis);
            let square = formulas.multiply(coordinate, coordinate);
            level = formulas.add(level, square);
        }
        Self::new("mesh.shape", dimension, &mut formulas, level)
    }

    /// For each point, the surface's normal, and the estimated distance from the surface along it.
    pub fn normals(&self, points: &[Point]) -> Result<Vec<(Point, f64)>> {
        let values = self.0.values(points)?;
        let normal = |(value, point): (&[f64], &Point)| {
            let gradient = Point::from_column_slice(&value[1..]);
            match gradient.norm() {
                0.0 => Err(self
                    .0
                    .error(format!("the gradient vanishes at {}, so there is no normal", self.0.describe(point)))
                    .help("use a function that changes sign across the wall, such as `x^2 + y^2 + z^2 - 1`")),
                grad => Ok((gradient / grad, value[0] / grad)),
            }
        };
        threads::tabulate(points.len(), |i| normal((&values[4 * i..][..4], &points[i]))).into_iter().collect()
    }

    /// The normals at the nearest points on the surface.
    pub fn nearest_normals(&self, mut points: Vec<Point>) -> Result<Vec<Point>> {
        let mut steps = self.normals(&points)?;
        for _ in 0..NEWTON_STEPS {
            if points.iter().zip(&steps).all(|(point, (_, distance))| is_rounding(*distance, point)) {
                break;
            }
            points.iter_mut().zip(steps).for_each(|(point, (normal, distance))| *point -= distance * normal);
            steps = self.normals(&points)?;
        }
        Ok(steps.into_iter().map(|(normal, _)| normal).collect())
    }
}

fn is_rounding(distance: f64, point: &Point) -> bool {
    distance.abs() <= 16.0 * f64::EPSILON * point.amax()
}

/// From a tenth of the radius of curvature away, quadratic convergence reaches rounding in five.
const NEWTON_STEPS: usize = 6;

impl Mesh {
    /// Refuses a surface that the facets' vertices do not lie on.
    pub fn check_surface(&self, surface: &Surface, facets: &[u32]) -> Result<()> {
        let vertices = |facet: u32| self.facet_nodes(facet).take(self.dimension()).map(|v| self.points[v as usize]);
        let points: Vec<Point> = facets.iter().flat_map(|&facet| vertices(facet)).collect();
        let distances = surface.normals(&points)?;
        for (corners, distances) in points.chunks(self.dimension()).zip(distances.chunks(self.dimension())) {
            let size = corners.iter().map(|corner| (corner - corners[0]).norm()).fold(0.0, f64::max);
            if let Some(k) = distances.iter().position(|(_, distance)| distance.abs() > 0.1 * size) {
                let (place, gap) = (describe(&corners[k], self.dimension()), rounded(distances[k].1.abs()));
                return Err(surface
                    .0
                    .error(format!("the wall's vertex {place} lies about {gap} from this surface"))
                    .help(
                        "the expression must be zero on the whole boundary, in the coordinates after `map` and `scale`",
                    ));
            }
        }
        Ok(())
    }

    /// Moves the edge nodes of the boundary onto their facets' surfaces; `surface_of` indexes `surfaces` by facet.
    ///
    /// A node on a rim goes to the line where two surfaces meet. There, a facet with no surface stands for its plane.
    pub fn fit_edge_nodes(&mut self, surfaces: &[Surface], surface_of: &[Option<usize>]) -> Result<()> {
        let edge_nodes = |facet: u32| self.facet_nodes(facet).skip(self.dimension()).map(move |node| (node, facet));
        let facets_at: Vec<(u32, u32)> = (0..self.facets.len() as u32).flat_map(edge_nodes).collect();
        let facets_at = threads::sorted(&facets_at, |&(node, _)| node.into());
        let by_node: Vec<_> = facets_at.chunk_by(|a, b| a.0 == b.0).collect();
        let walls_at = |same: &[(u32, u32)]| {
            let mut known: Vec<usize> = same.iter().filter_map(|&(_, facet)| surface_of[facet as usize]).collect();
            known.dedup();
            let unknown = same.iter().filter(|&&(_, facet)| surface_of[facet as usize].is_none());
            (!known.is_empty())
                .then(|| (same[0].0, (known, unknown.map(|&(_, facet)| self.facet_normal(facet)).collect::<Vec<_>>())))
        };
        let (nodes, walls): (Vec<u32>, Vec<_>) =
            threads::flat_map(by_node.len(), |node| walls_at(by_node[node])).into_iter().unzip();
        let members: Vec<Vec<usize>> =
            (0..surfaces.len()).map(|s| (0..nodes.len()).filter(|&i| walls[i].0.contains(&s)).collect()).collect();
        for _ in 0..NEWTON_STEPS {
            let mut pulls = vec![(Tensor::zeros(), Point::zeros()); nodes.len()];
            for (surface, members) in surfaces.iter().zip(&members) {
                let points: Vec<Point> = members.iter().map(|&i| self.points[nodes[i] as usize]).collect();
                for (&i, (normal, distance)) in members.iter().zip(surface.normals(&points)?) {
                    pulls[i].0 += normal * normal.transpose();
                    pulls[i].1 -= distance * normal;
                }
            }
            if nodes.iter().zip(&pulls).all(|(&node, (_, pull))| is_rounding(pull.amax(), &self.points[node as usize]))
            {
                break;
            }
            for ((&node, (known, planes)), (stiffness, pull)) in nodes.iter().zip(&walls).zip(pulls) {
                let on_rim = known.len() + planes.len() > 1;
                self.points[node as usize] += if on_rim { step_along_rim(stiffness, pull, planes) } else { pull };
            }
        }
        self.find_curved_cells();
        Ok(())
    }
}

/// The least-squares step onto several surfaces that stays in the planes which cross them at a clear angle.
pub(super) fn step_along_rim(mut stiffness: Tensor, pull: Point, planes: &[Point]) -> Point {
    /// The squared sine of the smallest angle between two walls that defines a rim well.
    const CROSSING: f64 = 0.25;
    let surfaces = stiffness;
    for normal in planes.iter().filter(|&normal| normal.dot(&(surfaces * normal)) < 1.0 - CROSSING) {
        stiffness += normal * normal.transpose();
    }
    let eigen = stiffness.symmetric_eigen();
    let directions = eigen.eigenvectors.column_iter().zip(&eigen.eigenvalues).filter(|(_, value)| **value > 0.01);
    directions.map(|(direction, value)| direction * (direction.dot(&pull) / value)).sum()
}

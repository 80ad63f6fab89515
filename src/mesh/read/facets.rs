//! Boundary groups from a second file, whose points are found among the mesh's by their positions.

use super::elements::{Elements, UNNUMBERED};
use super::split::height;
use crate::algebra::{NONE, threads};
use crate::error::{Error, Result, describe};
use crate::mesh::bounds;

impl Elements {
    /// Takes the facets of another file. They go into the group `name` if they are to be one, or have none.
    pub fn add_facets(&mut self, other: &Self, name: &str, is_one_group: bool) -> Result<()> {
        let dimension = self.dimension().max(2) - 1;
        if other.faces(dimension).next().is_none() {
            let kind = if dimension == 1 { "lines" } else { "triangles or quadrilaterals" };
            return Err(Error::input(format!("this file of facets has no {kind}"))
                .help("give the file that has the mesh's boundary"));
        }
        let is_one_group = is_one_group || other.faces(dimension).all(|(_, groups)| groups.is_empty());
        let (vertices, own) = (self.vertices_at(other, dimension)?, is_one_group.then(|| self.group_named(name)));
        for (corners, groups) in other.faces(dimension) {
            let mut number = |&group: &i64| match other.names.get(&(dimension, group)) {
                Some(name) if group >= UNNUMBERED => self.group_named(name),
                name => (self.names.extend(name.map(|name| ((dimension, group), name.clone()))), group).1,
            };
            let groups = own.map_or_else(|| groups.iter().map(&mut number).collect(), |own| vec![own]);
            self.push_face(&Vec::from_iter(corners.iter().map(|&corner| vertices[corner as usize])), &groups);
        }
        self.warnings.extend_from_slice(&other.warnings);
        Ok(())
    }

    /// For each corner of the other's facets, the point here.
    fn vertices_at(&self, other: &Self, dimension: usize) -> Result<Vec<u32>> {
        /// Of the coordinates: either file may have rounded them to six digits.
        const ROUNDING: f64 = 1e-5;
        if self.points == other.points {
            return Ok((0..self.points.len() as u32).collect());
        }
        let corners = other.faces(dimension).flat_map(|(corners, _)| corners);
        let mut sought =
            Vec::from_iter(corners.map(|&corner| (height(&other.points[corner as usize]), corner as usize)));
        sought.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        sought.dedup();
        let [low, high] = bounds(sought.iter().map(|own| &other.points[own.1]));
        let reach = ROUNDING * low.amax().max(high.amax());
        let (low, high, sought) = (low.add_scalar(-reach), high.add_scalar(reach), &sought);
        let pairs = threads::flat_map(self.points.len(), |vertex| {
            let (point, level) = (self.points[vertex], height(&self.points[vertex]));
            let first = if low <= point && point <= high {
                sought.partition_point(|own| own.0 < level - 4.0 * reach)
            } else {
                sought.len()
            };
            let near = sought[first..].iter().take_while(move |own| own.0 <= level + 4.0 * reach);
            near.map(move |own| (own.1, (other.points[own.1] - point).norm(), vertex as u32))
                .filter(move |pair| pair.1 <= reach)
        });
        let mut nearest = vec![(f64::INFINITY, NONE); other.points.len()];
        for (corner, distance, vertex) in pairs {
            nearest[corner] = if distance < nearest[corner].0 { (distance, vertex) } else { nearest[corner] };
        }
        match sought.iter().find(|own| nearest[own.1].1 == NONE) {
            None => Ok(nearest.into_iter().map(|(_, vertex)| vertex).collect()),
            Some(lost) => Err(Error::input(format!(
                "a facet's corner at {} is no point of the mesh",
                describe(&other.points[lost.1], dimension + 1)
            ))
            .help("export the facets from the same mesh, in the same unit of length")),
        }
    }
}

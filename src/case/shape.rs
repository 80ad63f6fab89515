//! Checks the `[mesh]` table's keys for a built-in shape.

use super::scope::Scope;
use super::settings::{MeshSettings, ShapeKind, only_keys};
use crate::error::{Error, Result};
use crate::mesh::{Layers, Shape};

/// The keys that every mesh has.
pub const COMMON_KEYS: &[&str] = &["map", "scale", "refine", "corner_angle", "curved"];

pub fn shape(kind: ShapeKind, settings: &MeshSettings, scope: &mut Scope) -> Result<Shape> {
    let keys: &[&str] = match kind {
        ShapeKind::Box => &["min", "max"],
        ShapeKind::Disk | ShapeKind::Ball => &["radius"],
        ShapeKind::Annulus | ShapeKind::Shell => &["radii", "layers"],
        ShapeKind::Pipe => &["radius", "length"],
    };
    only_keys(settings, "mesh", &format!("the shape `{kind}`"), &[&["shape", "cells"], keys, COMMON_KEYS])?;
    let mut reader = Reader { kind, settings, scope };
    Ok(match kind {
        ShapeKind::Box => reader.cuboid()?,
        ShapeKind::Disk | ShapeKind::Ball => Shape::Ball {
            dimension: if kind == ShapeKind::Disk { 2 } else { 3 },
            radius: reader.radius()?,
            cells: reader.cells(&[("across the diameter", EVEN)])?[0],
        },
        ShapeKind::Annulus => {
            let cells = reader.cells(&[("radial", ANY), ("around", ("a whole number of at least 3", |n| n >= 3.0))])?;
            Shape::Annulus { layers: reader.layers(cells[0])?, around: cells[1] }
        }
        ShapeKind::Shell => {
            let cells = reader.cells(&[("radial", ANY), ("along a panel's edge", ANY)])?;
            Shape::Shell { layers: reader.layers(cells[0])?, panel: cells[1] }
        }
        ShapeKind::Pipe => {
            let cells = reader.cells(&[("across", EVEN), ("along", ANY)])?;
            let length = reader.scope.positive("mesh.length", required(kind, "length", &settings.length)?)?;
            Shape::Pipe { radius: reader.radius()?, length, across: cells[0], along: cells[1] }
        }
    })
}

/// What a count of cells must be, in words and as a test.
type Rule = (&'static str, fn(f64) -> bool);
const ANY: Rule = ("a whole number of at least 1", |n| n >= 1.0);
const EVEN: Rule = ("an even number of at least 2", |n| n >= 2.0 && n % 2.0 == 0.0);

fn required<'a, T>(kind: ShapeKind, name: &str, value: &'a Option<T>) -> Result<&'a T> {
    value
        .as_ref()
        .ok_or_else(|| Error::input(format!("the shape `{kind}` needs `{name}`")).at_key("mesh").help("add it"))
}

struct Reader<'a> {
    kind: ShapeKind,
    settings: &'a MeshSettings,
    scope: &'a mut Scope,
}

impl Reader<'_> {
    fn cells(&mut self, directions: &[(&str, Rule)]) -> Result<Vec<usize>> {
        let values = &required(self.kind, "cells", &self.settings.cells)?.0;
        if values.len() != directions.len() {
            let names: Vec<_> = directions.iter().map(|direction| direction.0).collect();
            let message = format!("this `{}` takes {} count(s), not {}", self.kind, names.len(), values.len());
            return Err(Error::input(message).at_key("mesh.cells").help(format!("give [{}]", names.join(", "))));
        }
        let count = |(value, (_, (wanted, test))): (_, &(&str, Rule))| {
            self.scope.number_that("mesh.cells", value, wanted, |n| n.fract() == 0.0 && test(n)).map(|n| n as usize)
        };
        values.iter().zip(directions).map(count).collect()
    }

    fn radius(&mut self) -> Result<f64> {
        self.scope.positive("mesh.radius", required(self.kind, "radius", &self.settings.radius)?)
    }

    fn radii(&mut self) -> Result<Vec<f64>> {
        let [inner, others @ ..] = required(self.kind, "radii", &self.settings.radii)?.as_slice() else {
            return Ok(Vec::new());
        };
        let mut radii = vec![self.scope.positive("mesh.radii", inner)?];
        for outer in others {
            let is_larger = |outer: f64| outer > radii[radii.len() - 1] && outer.is_finite();
            radii.push(self.scope.number_that("mesh.radii", outer, "above the inner radius before it", is_larger)?);
        }
        Ok(radii)
    }

    /// With so many cells across all.
    fn layers(&mut self, radial: usize) -> Result<Layers> {
        let radii = self.radii()?;
        let count @ 1.. = radii.len().saturating_sub(1) else {
            return Err(Error::input("two radii are needed").at_key("mesh.radii").help("give [inner, outer]"));
        };
        // Each has one, and the rest go by thickness.
        let below = |bound: usize| {
            bound
                + (radial.saturating_sub(count) as f64 * ((radii[bound] - radii[0]) / (radii[count] - radii[0])))
                    .round() as usize
        };
        let cells = match &self.settings.layers {
            Some(counts) => {
                counts.iter().map(|cells| self.scope.count("mesh.layers", cells, 1)).collect::<Result<_>>()?
            }
            None if count == 1 => vec![radial],
            None => (0..count).map(|layer| below(layer + 1) - below(layer)).collect(),
        };
        let layers = Layers { radii, cells };
        if layers.cells.len() != count {
            let message = format!("this has {} count(s), and `radii` bounds {count} layer(s)", layers.cells.len());
            return Err(Error::input(message)
                .at_key("mesh.layers")
                .help("give the radial cells of each layer, from the inside"));
        }
        if layers.radial() != radial {
            let message = format!("there are {radial} radial cell(s), and the layers have {} in all", layers.radial());
            return Err(Error::input(message)
                .at_key("mesh.cells")
                .help("make the first count the sum of `mesh.layers`"));
        }
        Ok(layers)
    }

    fn cuboid(&mut self) -> Result<Shape> {
        let min = required(self.kind, "min", &self.settings.min)?;
        let dimension = min.len().clamp(2, 3);
        self.scope.dimension = dimension;
        let min = self.scope.point("mesh.min", min)?;
        let max = self.scope.point("mesh.max", required(self.kind, "max", &self.settings.max)?)?;
        if let Some(axis) = (0..dimension).find(|&axis| max[axis] <= min[axis]) {
            let message = format!("{} = {} is not above the minimum, {}", ["x", "y", "z"][axis], max[axis], min[axis]);
            return Err(Error::input(message)
                .at_key("mesh.max")
                .help("`min` and `max` are opposite corners of the box"));
        }
        Ok(Shape::Box { min, max, cells: self.cells(&[("nx", ANY), ("ny", ANY), ("nz", ANY)][..dimension])? })
    }
}

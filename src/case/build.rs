//! Cases that are made in code. All that these leave out has its default, and is a public field.

use super::settings::FORMAT;
use super::{
    Axis, Boundary, BoundaryKind, Case, Equations, Exact, Fluid, Label, List, MeshSettings, Scalar, ShapeKind,
    Statistics, Time, Value,
};
use std::path::PathBuf;

fn values(items: impl IntoIterator<Item = impl Into<Value>>) -> Vec<Value> {
    items.into_iter().map(Into::into).collect()
}

impl Case {
    /// A case with no boundaries yet.
    pub fn new(mesh: MeshSettings, fluid: Fluid) -> Self {
        Self {
            format: FORMAT,
            title: None,
            define: Default::default(),
            data: Default::default(),
            region: Default::default(),
            mesh,
            fluid,
            method: Default::default(),
            boundary: Default::default(),
            scalar: Default::default(),
            exact: None,
            solver: Default::default(),
            time: None,
            turbulence: None,
            statistics: None,
            adapt: None,
            output: Default::default(),
            source: Default::default(),
        }
    }

    /// With a boundary, in place of any of that name.
    #[must_use]
    pub fn with_boundary(mut self, name: &str, boundary: Boundary) -> Self {
        self.boundary.insert(name.into(), boundary);
        self
    }

    /// With a transported scalar, in place of any of that name.
    #[must_use]
    pub fn with_scalar(mut self, name: &str, scalar: Scalar) -> Self {
        self.scalar.insert(name.into(), scalar);
        self
    }

    /// With a name that expressions may use, in place of any earlier definition.
    #[must_use]
    pub fn with_definition(mut self, name: &str, value: impl Into<Value>) -> Self {
        self.define.insert(name.into(), value.into());
        self
    }
}

impl MeshSettings {
    const EMPTY: Self = Self {
        file: None,
        facets: None,
        layers: None,
        shape: None,
        min: None,
        max: None,
        radius: None,
        radii: None,
        length: None,
        cells: None,
        map: None,
        scale: None,
        refine: None,
        corner_angle: None,
        curved: true,
        lists: None,
    };

    fn of_shape(shape: ShapeKind, cells: &[usize]) -> Self {
        Self { shape: Some(shape), cells: Some(List(values(cells.iter().map(|&count| count as f64)))), ..Self::EMPTY }
    }

    /// A mesh file of any format that is read.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self { file: Some(path.into()), ..Self::EMPTY }
    }

    /// A box in two or three dimensions, with the groups `xmin` to `zmax`.
    pub fn cuboid<const N: usize>(min: [f64; N], max: [f64; N], cells: [usize; N]) -> Self {
        Self { min: Some(values(min)), max: Some(values(max)), ..Self::of_shape(ShapeKind::Box, &cells) }
    }

    /// A disk with the group `wall`, and an even number of cells across.
    pub fn disk(radius: f64, cells: usize) -> Self {
        Self { radius: Some(radius.into()), ..Self::of_shape(ShapeKind::Disk, &[cells]) }
    }

    /// A ball with the group `wall`, and an even number of cells across.
    pub fn ball(radius: f64, cells: usize) -> Self {
        Self { shape: Some(ShapeKind::Ball), ..Self::disk(radius, cells) }
    }

    /// A ring with the groups `inner` and `outer`. `cells` are radial, and around.
    pub fn annulus(radii: [f64; 2], cells: [usize; 2]) -> Self {
        Self { radii: Some(values(radii)), ..Self::of_shape(ShapeKind::Annulus, &cells) }
    }

    /// A spherical shell with the groups `inner` and `outer`. `cells` are radial, and along each of six panels.
    pub fn shell(radii: [f64; 2], cells: [usize; 2]) -> Self {
        Self { shape: Some(ShapeKind::Shell), ..Self::annulus(radii, cells) }
    }

    /// A pipe along x, with the groups `inlet`, `outlet` and `wall`. `cells` are across, and along.
    pub fn pipe(radius: f64, length: f64, cells: [usize; 2]) -> Self {
        Self { radius: Some(radius.into()), length: Some(length.into()), ..Self::of_shape(ShapeKind::Pipe, &cells) }
    }
}

impl Fluid {
    /// Stokes flow of this dynamic viscosity.
    pub fn stokes(viscosity: impl Into<Value>) -> Self {
        Self {
            equations: Equations::Stokes,
            viscosity: viscosity.into(),
            density: 1.into(),
            force: None,
            permeability: None,
        }
    }

    /// Navier–Stokes flow of this dynamic viscosity and density.
    pub fn navier_stokes(viscosity: impl Into<Value>, density: f64) -> Self {
        Self { equations: Equations::NavierStokes, density: density.into(), ..Self::stokes(viscosity) }
    }

    /// With a force on each unit of volume.
    #[must_use]
    pub fn with_force(self, force: impl IntoIterator<Item = impl Into<Value>>) -> Self {
        Self { force: Some(values(force)), ..self }
    }
}

impl Boundary {
    /// A condition of some kind, with none of its keys.
    pub fn new(kind: BoundaryKind) -> Self {
        Self {
            on: None,
            kind,
            surface: None,
            velocity: None,
            traction: None,
            flux: None,
            slip_length: None,
            pressure_drop: None,
            pressure: None,
            total: None,
            method: None,
            normal: None,
            alpha: None,
            gamma: None,
            delta: None,
            multiplier: None,
            bubbles: None,
            epsilon: None,
            threshold: None,
            moving: None,
            flow_rate: None,
            profile: None,
            resistance: None,
            capacitance: None,
            distal_resistance: None,
            initial_pressure: None,
        }
    }

    /// A given velocity.
    pub fn velocity(components: impl IntoIterator<Item = impl Into<Value>>) -> Self {
        Self { velocity: Some(values(components)), ..Self::new(BoundaryKind::Velocity) }
    }

    /// A given pressure.
    pub fn pressure(pressure: impl Into<Value>) -> Self {
        Self { pressure: Some(pressure.into()), ..Self::new(BoundaryKind::Pressure) }
    }

    /// A wall with Navier's slip.
    pub fn navier_slip(length: impl Into<Value>) -> Self {
        Self { slip_length: Some(length.into()), ..Self::new(BoundaryKind::Slip) }
    }

    /// A wall with Tresca's friction.
    pub fn tresca(threshold: impl Into<Value>) -> Self {
        Self { threshold: Some(threshold.into()), ..Self::new(BoundaryKind::Tresca) }
    }

    /// On these groups of the mesh, and not on the one with the boundary's own name.
    #[must_use]
    pub fn on(self, groups: impl IntoIterator<Item = impl Into<Label>>) -> Self {
        Self { on: Some(List(groups.into_iter().map(Into::into).collect())), ..self }
    }
}

impl Exact {
    /// A solution against which errors are reported, and from which nothing is derived.
    pub fn new(velocity: impl IntoIterator<Item = impl Into<Value>>, pressure: impl Into<Value>) -> Self {
        Self { velocity: values(velocity), pressure: pressure.into(), scalars: Default::default(), manufacture: false }
    }
}

impl Time {
    /// Steps of this length, from rest at t = 0.
    pub fn new(step: f64, end: f64) -> Self {
        Self { step: step.into(), end: end.into(), cfl: None, initial: None, disturbance: None, seed: None }
    }
}

impl Statistics {
    /// Profiles along an axis, over all steps.
    pub fn new(axis: Axis) -> Self {
        Self { start: None, axis, reference: None }
    }
}

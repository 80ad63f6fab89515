//! What a wall law yields: plain data, which need no kernel of their own on any device.

use crate::algebra::{Node, Point, SparseMatrix};
use crate::case::Profile;
use crate::fem::{Bubble, LocalVector};
use std::collections::BTreeMap;

/// A wall's part in the system P(K_cells + K_walls)P x = P(f + load).
#[derive(Clone, Default)]
pub struct WallTerms {
    pub name: String,
    pub facets: Vec<u32>,
    pub essential: Essential,
    /// They add up to its part of K_walls, in the solver's units.
    pub matrices: Vec<SparseMatrix<f64>>,
    /// What the preconditioner takes for them: velocity matrices that are symmetric and only take energy out.
    pub stiffness: Vec<SparseMatrix<f64>>,
    /// In the user's units, as all that follows.
    pub load: Vec<(u32, Node)>,
    /// The velocity that its data ask for at the quadrature points, where fluid may cross it at a given rate.
    pub crossing: Vec<Point>,
    /// u·n at the quadrature points, where it is imposed weakly.
    pub speeds: Vec<f64>,
    pub traits: Traits,
    pub opening: Option<Opening>,
    pub outlet: Option<Outlet>,
    /// What an `inflow` has to deliver, once the other walls are known.
    pub inflow: Option<(f64, Profile)>,
    /// Of an opening whose inflow is stabilised.
    pub inlet_profiles: Vec<InletProfile>,
    /// The tangential stress, where the law gives it.
    pub shear: Option<Shear>,
    /// Sorted by node.
    pub contacts: Vec<Contact>,
    pub bubbles: Vec<WallBubble>,
    /// What it adds to the bubbles that MINI cells have anyway.
    pub amendments: Vec<WallBubble>,
    /// What a multiplier adds to the stress that the cells show.
    pub readings: Vec<Reading>,
}

impl WallTerms {
    pub fn is_open(&self) -> bool {
        self.opening.is_some()
    }

    pub fn is_outflow(&self) -> bool {
        self.opening.as_ref().is_some_and(|opening| opening.kind == OpeningKind::Outflow)
    }
}

#[derive(Clone, Copy, Default)]
pub struct Traits {
    /// The flow through it is prescribed, but not at the nodes.
    pub is_weak: bool,
    /// Its matrices are not symmetric.
    pub is_nonsymmetric: bool,
    /// It resists every motion along it.
    pub grips: bool,
    /// It wins over a given velocity on common nodes.
    pub is_no_slip: bool,
    /// Its data depend on the flow or on a scalar.
    pub follows_flow: bool,
    /// Any two of its normals make a corner, however small their angle.
    pub has_facet_normals: bool,
}

/// The essential (Dirichlet) condition at a wall's nodes.
#[derive(Clone, Default)]
pub enum Essential {
    #[default]
    Nothing,
    /// Each node is one with its periodic partner.
    Periodic,
    /// (node, n, u·n). A node on an edge or corner comes once for each of its normals.
    Normal(Vec<(u32, Point, f64)>),
    /// (node, n, a velocity whose part across n is imposed), in the same way.
    Tangential(Vec<(u32, Point, Point)>),
    /// Sorted by node.
    Velocity(Vec<(u32, Point)>),
}

/// A boundary through which the flow is not prescribed.
#[derive(Clone)]
pub struct Opening {
    pub kind: OpeningKind,
    /// The given stress on the fluid at the quadrature points. That of a pressure p is −pn. [`add_loads`](super::opening::add_loads) takes the
    /// known pressure and the level out of it.
    pub tractions: Vec<Point>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum OpeningKind {
    Traction,
    Outflow,
    Pressure,
    TotalPressure,
}

/// An opening whose pressure rises with the flow rate Q out through it.
#[derive(Clone)]
pub struct Outlet {
    /// With what a Windkessel adds in this step.
    pub resistance: f64,
    /// ∫ φ n for each node.
    pub moments: Vec<(u32, Point)>,
    /// The Windkessel's pressure after this step is the first, plus the second times Q.
    pub windkessel: Option<[f64; 2]>,
}

/// By boundary: the pressure in its Windkessel, or the drop that gives a periodic one its flow rate.
pub type LumpedState = BTreeMap<String, f64>;

/// What the boundaries' lumped models take from earlier steps. The default is for a start.
#[derive(Clone, Default)]
pub struct Lumped {
    /// A Windkessel's dp/dt is this times (p − its `state`) over the step.
    pub leading: Option<f64>,
    pub state: LumpedState,
}

/// The developed flow through a flat part of an opening, in the solver's units.
#[derive(Clone)]
pub struct InletProfile {
    pub normal: Point,
    pub fastest: u32,
    /// (node, its share of the fastest one's speed, its area).
    pub others: Vec<(u32, f64, f64)>,
    /// Of the nodes' spacing, for a unit momentum.
    pub peclet: f64,
}

/// The stress on the fluid is the tangential part of pull − friction · u, less the tangent's part.
///
/// The lists are of the wall's quadrature points. An empty one stands for zeros.
#[derive(Clone)]
pub struct Shear {
    pub normals: Vec<Point>,
    pub pulls: Vec<Point>,
    pub frictions: Vec<f64>,
    pub tangents: Vec<FrictionTangent>,
    /// The wall's own.
    pub velocities: Vec<Point>,
}

/// What a friction that follows the slip speed adds along the direction of the slip that it is linearised about.
#[derive(Clone, Copy, Default)]
pub struct FrictionTangent {
    pub friction: f64,
    pub direction: Point,
    pub speed: f64,
}

impl Shear {
    pub fn new(normals: Vec<Point>) -> Self {
        Self { normals, pulls: Vec::new(), frictions: Vec::new(), tangents: Vec::new(), velocities: Vec::new() }
    }

    /// The stress at a point, for the fluid's velocity there.
    pub fn at(&self, point: usize, velocity: Point) -> Point {
        let pull = self.pulls.get(point).copied().unwrap_or_default();
        let FrictionTangent { friction, direction, .. } = self.tangents.get(point).copied().unwrap_or_default();
        let stress = pull
            - velocity * *self.frictions.get(point).unwrap_or(&0.0)
            - friction * direction.dot(&velocity) * direction;
        stress - self.normals[point] * self.normals[point].dot(&stress)
    }
}

/// A node of a Tresca wall.
#[derive(Clone, Copy)]
pub struct Contact {
    pub node: u32,
    /// ∫ B, and ∫ g B.
    pub area: f64,
    pub capacity: f64,
    /// The wall's.
    pub velocity: Point,
}

/// A number that is linear in the unknowns of a facet's cell.
#[derive(Clone)]
pub struct Functional {
    pub row: LocalVector,
    pub constant: f64,
}

impl Functional {
    pub fn of(&self, unknowns: &LocalVector) -> f64 {
        self.row.dot(unknowns) + self.constant
    }
}

/// The mean over a facet of a multiplier's stress along a direction, less that of the cell's own stress.
#[derive(Clone)]
pub struct Reading {
    pub facet: u32,
    pub direction: Point,
    pub excess: Functional,
}

/// A function on a facet's cell, and its amplitude.
#[derive(Clone)]
pub struct WallBubble {
    pub facet: u32,
    /// The facet's bubble. Then, for MINI elements, as much of the cell's own as leaves the two uncoupled.
    pub shape: [Bubble; 2],
    pub amplitude: Functional,
    /// The multiplier's mean stress for a unit residual of this bubble's equation.
    pub stress: Point,
}

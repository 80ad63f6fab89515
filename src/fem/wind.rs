//! Inertia: the convection, made linear about a flow w, and the mass of a time step.
//!
//! The term is ρ c(u, u)·v, with c(w, u) = (∇u) w + s (div w) u. With s = ½ it is the skew form, with its boundary
//! term. With s = 0 it is the convective form, and also the rotational one: since curl u × u + ∇|u|²/2 = (∇u) u, the
//! two differ only by the boundary term that makes the static pressure natural.

use super::CellTerms;
use crate::algebra::{Node, Point, Tensor, velocity_of};
use std::sync::Arc;

/// In the solver's units.
#[derive(Clone)]
pub struct Wind {
    /// w.
    pub nodes: Arc<Vec<Node>>,
    pub density: f64,
    /// A time step adds this multiple of u·v.
    pub mass: f64,
    /// Whether the mass so outweighs the convection that a preconditioner may leave that out.
    pub is_gentle: bool,
    /// With it the term is Newton's c(w, u) + c(u, w). Without, it is Picard's c(w, u), which at w is the true term.
    pub is_newton: bool,
    /// For Newton's term on MINI cells, the volume flow that each one's bubble carries in w.
    pub bubble_flows: Arc<Vec<Point>>,
}

impl Wind {
    /// The mass alone.
    pub fn calm(&self) -> Self {
        Self { density: 0.0, is_newton: false, is_gentle: true, ..self.clone() }
    }
}

/// A flow on the vertices of a straight cell.
pub struct PlainFlow {
    pub mean: Point,
    pub gradient: Tensor,
}

impl PlainFlow {
    #[inline(always)]
    pub fn new(vertices: &[u32], gradients: &[Point; 4], nodes: &[Node]) -> Self {
        let (mut sum, mut gradient) = (Point::zeros(), Tensor::zeros());
        for (&vertex, slope) in vertices.iter().zip(gradients) {
            let velocity = velocity_of(&nodes[vertex as usize]);
            (sum, gradient) = (sum + velocity, gradient + velocity * slope.transpose());
        }
        Self { mean: sum / vertices.len() as f64, gradient }
    }
}

impl CellTerms {
    /// c(w, u), from the values and gradients of the two.
    #[inline(always)]
    pub fn convection(&self, (w, of_w): (Point, &Tensor), (u, of_u): (Point, &Tensor)) -> Point {
        of_u * w + self.skew * of_w.trace() * u
    }
}

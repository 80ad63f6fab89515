//! What the kernels need to stabilise the convection on Taylor–Hood cells. A cell gains
//!
//! ```text
//! ∫ τ (ρ w·∇v) · R(u, p) + γ div u div v,    R = ρ w·∇u + m u + ∇p − μ Δu,
//! ```
//!
//! by the straight cells' quadrature rule: the streamline upwind Petrov–Galerkin (SUPG) term, and grad-div. Δ takes the
//! barycentric coordinates' gradients at each point as constants. The load has the rest of the momentum residual.
//!
//! In the convection itself, a share ξ of the form's s (div w) u gives way to (div w)(u − Iu), where I interpolates
//! between the vertices. That conserves momentum, and unlike the skew form it does not feel a uniform flow.
//!
//! A scalar c takes only the SUPG term, with R = ρ w·∇c + m c − κ Δc, and always has ξ = 1. Its kernels find τ at each point:
//! [`SCALAR_TIME_SCALE`] · max(1 − 1/Pe, 0) / r, with r² = Σ (ρ w·∇λ)² and the Péclet number Pe = r / (√8 κ Σ|∇λ|²).

use crate::algebra::Node;

/// It makes a line of quadratic cells an upwind scheme.
pub const SCALAR_TIME_SCALE: f64 = 0.35;

/// All vanish where the mesh resolves the flow.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct CellSupg {
    /// τ.
    pub time_scale: f64,
    /// γ.
    pub grad_div: f64,
    /// ξ.
    pub share: f64,
    /// The cell's mean μ.
    pub viscosity: f64,
}

/// What Newton's method needs too. Single precision does not slow it.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct SupgTangent {
    /// The derivatives of τ, γ and ξ by half of Σ (ρ w·∇λ)², which sums over the points and the vertices.
    pub slopes: Node<f32>,
    /// The whole momentum residual of w at each point.
    pub residuals: [Node<f32>; 4],
}

//! How a linear system is to be solved.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    Gmres,
    Minres,
    Direct,
}

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub method: Method,
    /// Whether sparse LU may take over where GMRES is slow because of convection.
    pub may_factor: bool,
    /// Whether sparse LU is ruled out only by the free memory.
    pub lacks_memory_to_factor: bool,
    /// Whether the matrix is stored. Otherwise it is applied cell by cell.
    pub assembled: bool,
    pub tolerance: f64,
    /// A linear steady solve also ends when it has lowered its start's residual by this factor.
    pub reduction: f64,
    /// Any steady solve that is one step of an outer iteration does so at this factor.
    pub forcing: f64,
    pub max_iterations: usize,
    /// The host's memory that GMRES may take for a longer basis, when a short one converges slowly.
    pub spare_bytes: usize,
    /// Whether a GPU that has f64 may compute the true residual.
    pub may_offload: bool,
}

/// How much of the preconditioner follows a change of the system.
#[derive(Clone, Copy, PartialEq)]
pub enum Refresh {
    /// Only the convection has changed, and the mass of a time step hides that.
    Nothing,
    /// The convection has changed a little, and nothing else.
    Convection,
    /// A few constraints have changed too.
    Smoother,
    All,
}

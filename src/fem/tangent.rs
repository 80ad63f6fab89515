//! Newton's tangent for a stress that is not in proportion to the rate of strain.
//!
//! A stress τ = 2μ(γ) D is linearised about a flow's D₀ = |D₀| N as 2μD + k (N:D − |D₀|) N, with k = 2μ (r − 1). So it is
//! r times as stiff along N as across it. Newton's r is the law's local power, n = 1 + γ μ′/μ.

use crate::algebra::Tensor;

/// At one quadrature point, in the solver's units. The kernels read it as two nodes.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct ViscousTangent {
    /// N's entries xx, yy and zz.
    diagonal: [f64; 3],
    /// k.
    pub stiffness: f64,
    /// Those xy, xz and yz.
    shears: [f64; 3],
    /// |D₀|.
    pub size: f64,
}

impl ViscousTangent {
    pub fn new(n: &Tensor, stiffness: f64, size: f64) -> Self {
        Self { diagonal: n.diagonal().into(), stiffness, shears: [n[(0, 1)], n[(0, 2)], n[(1, 2)]], size }
    }

    /// N.
    pub fn direction(&self) -> Tensor {
        let ([xx, yy, zz], [xy, xz, yz]) = (self.diagonal, self.shears);
        Tensor::new(xx, xy, xz, xy, yy, yz, xz, yz, zz)
    }
}

/// The r for a law of this local power. `share` is the stress that the last linear solve has balanced, over the law's own.
///
/// Where the law's is too large, Newton's step would overshoot, and for a power under a half it would diverge. There r is
/// the secant of a power law, which leads to the balanced stress. That tends to Newton's r as the two stresses meet, and
/// for a yield stress it is the primal–dual step of Chan, Golub and Mulet (1999).
pub fn relative_slope(power: f64, share: f64) -> f64 {
    /// A law whose stress falls as the rate grows has no stable tangent.
    const LEAST: f64 = 1e-4;
    let power = if power.is_finite() { power.max(LEAST) } else { 1.0 };
    match share {
        _ if share.is_nan() || share <= 0.0 => 1.0,
        _ if (share - 1.0).abs() < 1e-9 || share > 1.0 && power < 1.0 => power,
        _ => (share - 1.0) / (share.ln() / power).exp_m1(),
    }
}

#[cfg(test)]
mod tests {
    use super::relative_slope;

    #[test]
    fn a_step_from_too_high_a_rate_lands_on_a_power_law_s_solution() {
        for (power, rate) in [(0.2, 50.0), (0.5, 1.001), (1.8, 1e4), (1.8, 0.01f64)] {
            let stress = rate.powf(power);
            let next = rate + (1.0 - stress) / (relative_slope(power, stress.recip()) * stress / rate);
            assert!((next - 1.0).abs() < 1e-9, "{power}, {rate}: {next}");
        }
    }
}

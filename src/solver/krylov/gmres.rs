//! GMRES, preconditioned on the right, with one read-back in each iteration.
//!
//! That read-back holds the new vector's products with the basis, and the last basis vector's. The second set
//! corrects classical Gram–Schmidt for the orthogonality that rounding has cost, and Pythagoras gives the new norm.
//!
//! While it converges fast, a restart loses little. A large problem then takes short, flexible cycles, which move little memory and
//! restart without a product. Otherwise it takes one long cycle at a time.

use super::arnoldi::{Gram, LeastSquares};
use super::system::{Goal, Preconditioned, Reached};
use crate::algebra::{Node, Real};
use crate::device::Device;
use crate::error::Result;
use crate::parallel::Communicator;

/// With fewer nodes, memory counts for little: cycles are long and flexible, which saves a preconditioning in each.
const LARGE: usize = 60_000;
/// A short cycle whose iterations each reduce the residual by less than this factor is followed by long ones.
const SLOW_WHEN_SHORT: f64 = 0.7;
/// A long cycle that reduces the residual by less than this factor is followed by a longer one.
const SLOW: f64 = 0.02;
const STALLING: f64 = 0.7;
const LONGEST: usize = 200;

pub struct Gmres<D: Device> {
    basis: Vec<D::Vector>,
    /// The preconditioned basis, if the method is flexible: it then bears a preconditioner that rounds coarsely.
    directions: Option<Vec<D::Vector>>,
    work: D::Vector,
    nodes: usize,
    /// Of any rank. All ranks choose their cycles by it, and so alike.
    most_nodes: usize,
    has_short_cycles: bool,
    /// The iterations that the next long cycle should have, and the most that memory allows.
    length: usize,
    longest: usize,
    /// The length for which the device is known to have room.
    granted: usize,
    /// Past this length, only a cycle that nearly stalls is followed by a longer one.
    usual: usize,
}

/// What a cycle has found.
struct Cycle {
    reached: Reached,
    least_squares: LeastSquares,
    /// Each product but the last in the basis.
    hessenberg: Vec<Vec<f64>>,
    /// Whether it could have gone on.
    is_sound: bool,
}

impl<D: Device> Gmres<D> {
    pub fn new(device: &D, ranks: &Communicator, nodes: usize, spare_bytes: usize) -> Self {
        let (most_nodes, spare_bytes) = (ranks.max(nodes as f64) as usize, ranks.min(spare_bytes as f64) as usize);
        // The basis is the largest part of a large problem's memory.
        let length = if most_nodes > 1_000_000 { 12 } else { 16 };
        let iteration_bytes = most_nodes * size_of::<Node<D::Real>>() * if most_nodes > LARGE { 1 } else { 2 };
        Self {
            basis: vec![device.zeros(nodes)],
            directions: Some(Vec::new()),
            work: device.zeros(nodes),
            nodes,
            most_nodes,
            has_short_cycles: most_nodes > LARGE,
            length,
            longest: (length + spare_bytes / iteration_bytes).min(LONGEST),
            granted: length,
            usual: LONGEST,
        }
    }

    pub fn flexible(device: &D, ranks: &Communicator, nodes: usize, spare_bytes: usize) -> Self {
        Self { has_short_cycles: false, ..Self::new(device, ranks, nodes, spare_bytes / 2) }
    }

    /// Starts with long cycles, but for a large problem: they would soon be most of its memory.
    pub fn expect_slow_convergence(&mut self) {
        const MODEST_BYTES: usize = 64 << 20;
        self.usual = (MODEST_BYTES / (self.most_nodes * size_of::<Node<D::Real>>())).clamp(36, LONGEST);
        self.length = self.length.max(self.usual);
        self.end_short_cycles();
    }

    fn end_short_cycles(&mut self) {
        if std::mem::take(&mut self.has_short_cycles) {
            self.basis.extend(self.directions.take().into_iter().flatten());
        }
    }

    /// Gives up the basis's memory until the next cycle needs it.
    pub fn release(&mut self) {
        self.basis.truncate(1);
        self.directions.iter_mut().for_each(Vec::clear);
    }

    /// Whether memory may decide if the problem fits. Saving it is then worth a tenth more iterations.
    pub fn is_frugal(&self) -> bool {
        self.most_nodes > 10_000_000
    }

    /// Where the right-hand side goes. Its weighted norm must be one.
    pub fn rhs(&mut self) -> &mut D::Vector {
        &mut self.basis[0]
    }

    pub fn run(
        &mut self,
        device: &D,
        system: &mut impl Preconditioned<D>,
        goal: Goal,
    ) -> Result<(Reached, &D::Vector)> {
        let reached = match self.has_short_cycles {
            true => self.short_cycles(device, system, goal)?,
            false => self.long_cycle(device, system, goal)?,
        };
        Ok((reached, &self.work))
    }

    fn short_cycles(&mut self, device: &D, system: &mut impl Preconditioned<D>, goal: Goal) -> Result<Reached> {
        let length = if self.is_frugal() { 3 } else { 5 };
        let mut total = Reached { reduction: 1.0, iterations: 0, was_cut_short: false };
        loop {
            let (scale, is_first) = (total.reduction, total.iterations == 0);
            let (iterations, monitor) = (goal.iterations - total.iterations, |own: f64| (goal.monitor)(scale * own));
            let own_goal = Goal { reduction: goal.reduction / scale, iterations, monitor: &monitor };
            let Cycle { reached, least_squares, hessenberg, is_sound } =
                self.cycle(device, system, own_goal, length)?;
            let amounts = least_squares.solve();
            let steps = amounts.iter().map(|amount| scale * amount).zip(self.directions.iter().flatten());
            device.combine(f64::from(!is_first), &Vec::from_iter(steps), &mut self.work);
            total.iterations += reached.iterations;
            total.reduction *= if reached.reduction.is_nan() && !is_first { 1.0 } else { reached.reduction };
            if !is_sound || total.reduction <= goal.reduction || total.iterations == goal.iterations {
                return Ok(total);
            }
            // The first may have to raise the solution before it can lower the residual.
            if reached.reduction > SLOW_WHEN_SHORT.powi(length as i32 - if is_first { 2 } else { 0 }) {
                self.end_short_cycles();
                return Ok(total);
            }
            // The residual v₀ − A Z y, where the last vector is still the last product.
            let mut shares = vec![0.0; amounts.len() + 1];
            (shares[0], shares[amounts.len()]) = (1.0, -amounts[amounts.len() - 1]);
            for (column, amount) in hessenberg.iter().zip(&amounts) {
                shares.iter_mut().zip(column).for_each(|(share, entry)| *share -= amount * entry);
            }
            let (first, rest) = self.basis.split_first_mut().expect("the basis is never empty");
            let terms = shares[1..].iter().map(|share| share / reached.reduction).zip(&*rest);
            device.combine(shares[0] / reached.reduction, &Vec::from_iter(terms), first);
        }
    }

    fn long_cycle(&mut self, device: &D, system: &mut impl Preconditioned<D>, goal: Goal) -> Result<Reached> {
        self.fit_to_device(device, system.communicator());
        let length = self.length.min(self.longest);
        let Cycle { mut reached, least_squares, .. } = self.cycle(device, system, goal, length)?;
        let slow = if self.length < self.usual { SLOW } else { STALLING };
        reached.was_cut_short =
            reached.iterations == self.longest && self.longest < self.length && reached.reduction > goal.reduction;
        if reached.iterations == length && reached.reduction > slow.max(goal.reduction) {
            self.length = LONGEST.min(2 * self.length);
        }
        let (first, rest) = self.basis.split_first_mut().expect("the basis is never empty");
        let amounts = least_squares.solve();
        if let Some(directions) = &self.directions {
            device.combine(0.0, &amounts.into_iter().zip(directions).collect::<Vec<_>>(), &mut self.work);
        } else if let Some((&keep, amounts)) = amounts.split_first() {
            device.combine(keep, &amounts.iter().copied().zip(&*rest).collect::<Vec<_>>(), first);
            system.precondition(first, &mut self.work)?;
        }
        Ok(reached)
    }

    /// A basis that grows leaves half of a device's free memory to the rest of the solver.
    fn fit_to_device(&mut self, device: &D, ranks: &Communicator) {
        let vectors = 1 + usize::from(self.directions.is_some());
        let iteration_bytes = vectors * self.most_nodes * size_of::<Node<D::Real>>();
        let (length, had) = (self.length.min(self.longest), self.granted);
        if length > had {
            let room = ranks.min(device.room(2 * (length - had) * iteration_bytes) as f64) as usize;
            self.granted = had + room / (2 * iteration_bytes);
            self.longest = if self.granted < length { self.granted } else { self.longest };
        }
    }

    /// Arnoldi's process, for at most `length` iterations.
    fn cycle(&mut self, device: &D, system: &mut impl Preconditioned<D>, goal: Goal, length: usize) -> Result<Cycle> {
        let (length, reached) =
            (length.min(goal.iterations), Reached { reduction: 1.0, iterations: 0, was_cut_short: false });
        let mut cycle = Cycle { reached, least_squares: LeastSquares::default(), hessenberg: vec![], is_sound: false };
        let mut gram = Gram::default();
        for k in 0..length {
            self.basis.resize_with(self.basis.len().max(k + 2), || device.zeros(self.nodes));
            let (known, rest) = self.basis.split_at_mut(k + 1);
            let new = &mut rest[0];
            let direction = self.directions.as_mut().map_or(&mut self.work, |directions| {
                directions.resize_with(directions.len().max(k + 1), || device.zeros(self.nodes));
                &mut directions[k]
            });
            system.precondition(&known[k], direction)?;
            system.apply(direction, new);
            let (dots, square) = system.measure(&Vec::from_iter(&*known), &known[k], new, true)?;
            cycle.reached.iterations += 1;

            if !gram.push(dots.iter().map(|dots| dots[0])) || !square.is_normal() {
                cycle.reached.reduction = if k == 0 { f64::NAN } else { cycle.reached.reduction };
                break;
            }
            let (mut column, explained) = gram.solve(dots.iter().map(|dots| dots[1]));
            // Below this, the difference of squares is rounding, and the cycle has to end.
            let (remainder, least) = (square - explained, 20.0 * D::Real::EPSILON * square);
            let norm = remainder.max(least).sqrt();
            cycle.reached.reduction = cycle.least_squares.push(&column, norm);
            (goal.monitor)(cycle.reached.reduction)?;
            if cycle.reached.reduction <= goal.reduction || remainder <= least || k + 1 == length {
                cycle.is_sound = remainder > least;
                break;
            }
            let terms: Vec<_> = column.iter().map(|amount| -amount / norm).zip(&*known).collect();
            device.combine(norm.recip(), &terms, new);
            column.push(norm);
            cycle.hessenberg.push(column);
        }
        Ok(cycle)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::algebra::noise;
    use crate::device::Cpu;
    use crate::parallel::Communicator;

    const CPU: &Cpu<f64> = &Cpu::DEFAULT;

    /// A diagonal from one to `spread`, and a shift along the nodes that makes it unsymmetric.
    struct Banded(f64, Communicator);

    impl Preconditioned<Cpu<f64>> for Banded {
        fn apply(&mut self, x: &mut Vec<Node>, y: &mut Vec<Node>) {
            for (node, y) in y.iter_mut().enumerate() {
                let diagonal = self.0.powf(noise(node).abs());
                *y = std::array::from_fn(|c| diagonal * x[node][c] + 0.2 * x[(node + 1) % x.len()][c]);
            }
        }

        fn precondition(&mut self, r: &Vec<Node>, z: &mut Vec<Node>) -> Result<()> {
            z.copy_from_slice(r);
            Ok(())
        }

        fn measure(
            &self,
            lefts: &[&Vec<Node>],
            other: &Vec<Node>,
            y: &mut Vec<Node>,
            _: bool,
        ) -> Result<(Vec<[f64; 2]>, f64)> {
            Ok((CPU.dots(lefts, None, [other, y])?, CPU.dots(&[y], None, [y, y])?[0][0]))
        }

        fn communicator(&self) -> &Communicator {
            &self.1
        }
    }

    #[test]
    fn short_cycles_reach_the_residual_that_they_claim_and_give_way_where_they_are_slow() {
        let (nodes, size) = (LARGE + 1, ((4 * LARGE + 4) as f64).sqrt().recip());
        let rhs: Vec<Node> = (0..nodes).map(|node| [size * noise(nodes + node).signum(); 4]).collect();
        for (spread, stays_short) in [(4.0, true), (1000.0, false)] {
            let (mut gmres, mut system) =
                (Gmres::new(CPU, &Communicator::default(), nodes, 0), Banded(spread, Communicator::default()));
            gmres.rhs().copy_from_slice(&rhs);
            let goal = Goal { reduction: 1e-8, iterations: 100, monitor: &|_| Ok(()) };
            let (reached, x) = gmres.run(CPU, &mut system, goal).unwrap();
            let mut residual = CPU.zeros(nodes);
            system.apply(&mut x.clone(), &mut residual);
            CPU.combine(-1.0, &[(1.0, &rhs)], &mut residual);
            let norm = CPU.dots(&[&residual], None, [&residual; 2]).unwrap()[0][0].sqrt();
            assert!((norm / reached.reduction - 1.0).abs() < 1e-3, "{norm} and {}", reached.reduction);
            assert_eq!((gmres.has_short_cycles, norm <= 1e-8 && reached.iterations > 10), (stays_short, stays_short));
        }
    }
}

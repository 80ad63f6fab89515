//! The part of a solve that runs on the device: from a residual to a correction.

use super::block::BlockPreconditioner;
use super::direct::Factors;
use super::gmres::Gmres;
use super::minres::Minres;
use super::null_space::Deflations;
use super::system::Weights;
use super::ties::Ties;
use super::{Kept, Method, Operator, Refresh, Settings, System};
use crate::algebra::Node;
use crate::device::{Accuracy, Device, Host, Update};
use crate::error::Result;
use crate::fem::Wind;

/// When a Krylov method stops.
#[derive(Clone, Copy)]
pub struct Goal<'a> {
    pub reduction: f64,
    pub iterations: usize,
    /// Is told the reduction after each iteration.
    pub watch: &'a dyn Fn(f64) -> Result<()>,
}

/// What a Krylov method did, by its own estimate.
pub struct Reached {
    /// Whether the cycle would have gone on with more memory.
    pub was_cut_short: bool,
    pub reduction: f64,
    pub iterations: usize,
}

pub struct Corrector<'a, D: Device> {
    equations: Equations<'a, D>,
    krylov: Krylov<D>,
}

enum Krylov<D: Device> {
    Gmres(Gmres<D>),
    Minres(Minres<D>),
}

/// All that a Krylov method may ask of the problem.
pub struct Equations<'a, D: Device> {
    pub device: &'a D,
    /// Of the residual's norm.
    pub weight: D::Vector,
    operator: Operator<'a, D>,
    deflations: Deflations<D>,
    ties: Option<Ties<D>>,
    preconditioner: Preconditioner<'a, D>,
    nodes: usize,
}

enum Preconditioner<'a, D: Device> {
    Block(Box<BlockPreconditioner<D>>),
    /// Sparse LU, or another device's preconditioner.
    Elsewhere(InPlace<'a>),
}

type InPlace<'a> = Box<dyn FnMut(&mut [Node]) -> Result<()> + 'a>;

impl<'a, D: Device> Corrector<'a, D> {
    pub fn new(
        host: &impl Host,
        device: &'a D,
        system: &System,
        weights: &Weights,
        settings: &Settings,
        kept: Option<Kept>,
    ) -> Result<Self> {
        // The smoother's eigenvalue and the pressure's terms are found without the wind.
        let is_windy = settings.method != Method::Direct && system.wind.is_some_and(|wind| wind.density > 0.0);
        let mass = system.wind.filter(|wind| wind.mass > 0.0).map(Wind::calm);
        let calm = System { wind: if is_windy { mass.as_ref() } else { system.wind }, ..system.clone() };
        let mut equations = Equations::new(device, &calm, weights, settings.assembled);
        match kept.and_then(|kept| kept.fitting(system, settings.method)) {
            Some(block) => equations.preconditioner = Preconditioner::Block(block),
            None => equations.prepare(host, &calm, weights, settings.method)?,
        }
        let krylov = match settings.method {
            Method::Minres => Krylov::Minres(Minres::new(device, equations.nodes)),
            _ => Krylov::Gmres(Gmres::new(device, equations.nodes, settings.spare_bytes)),
        };
        let mut corrector = Self { equations, krylov };
        if is_windy {
            let refresh = if system.strong_wind().is_some() { Refresh::All } else { Refresh::Nothing };
            corrector.change(host, system, weights, settings.method, refresh)?;
        }
        device.finish().map(|()| corrector)
    }

    pub fn into_kept(self, system: &System, method: Method) -> Option<Kept> {
        let Preconditioner::Block(block) = self.equations.preconditioner else { return None };
        Some(Kept::new(block, system, method))
    }

    /// Flexible GMRES on this device, with the preconditioner of a corrector on another.
    pub fn around<E: Device>(
        device: &'a D,
        inner: &'a mut Corrector<E>,
        system: &System,
        weights: &Weights,
        spare_bytes: usize,
    ) -> Self {
        let (mut equations, inner) = (Equations::new(device, system, weights, false), &mut inner.equations);
        let [mut r, mut z] = [(); 2].map(|()| inner.device.zeros(inner.nodes));
        equations.preconditioner = Preconditioner::Elsewhere(Box::new(move |values| {
            inner.device.write(values, 1.0, &mut r);
            inner.precondition(&r, &mut z)?;
            values.fill([0.0; 4]);
            inner.device.add_to_host(&z, 1.0, values)
        }));
        Self { krylov: Krylov::Gmres(Gmres::flexible(device, equations.nodes, spare_bytes)), equations }
    }

    pub fn change(
        &mut self,
        host: &impl Host,
        system: &System,
        weights: &Weights,
        method: Method,
        refresh: Refresh,
    ) -> Result<()> {
        let equations = &mut self.equations;
        if refresh == Refresh::Nothing {
            equations.operator.change_wind(system);
            return Ok(());
        }
        equations.operator.change(system);
        if system.strong_wind().is_some()
            && let Krylov::Gmres(gmres) = &mut self.krylov
        {
            gmres.expect_wind();
            // A long basis and the set-up's workspace together would be the run's peak.
            if refresh == Refresh::All {
                gmres.release();
            }
        }
        equations.device.write(&weights.nodes, 1.0, &mut equations.weight);
        equations.ties = Ties::new(equations.device, &system.constraints.ties, equations.nodes);
        match &mut equations.preconditioner {
            Preconditioner::Block(block) if refresh != Refresh::All => {
                block.fit_smoother(equations.device, system, weights)
            }
            // Factors for a slightly different wind are still a good preconditioner.
            Preconditioner::Elsewhere(_) if refresh == Refresh::Wind => {}
            _ => equations.prepare(host, system, weights, method)?,
        }
        Ok(())
    }

    /// Adds to x the correction for a residual of this weighted norm, unless the device's numbers overflow.
    pub fn correct(&mut self, residual: &[Node], norm: f64, goal: Goal, x: &mut [Node]) -> Result<Reached> {
        let device = self.equations.device;
        let (reached, correction) = match &mut self.krylov {
            Krylov::Gmres(gmres) => {
                device.write(residual, norm.recip(), gmres.rhs());
                gmres.run(&mut self.equations, goal)?
            }
            Krylov::Minres(minres) => {
                device.write(residual, norm.recip(), minres.rhs());
                minres.run(&mut self.equations, goal)?
            }
        };
        if reached.reduction.is_finite() {
            device.add_to_host(correction, norm, x)?;
        }
        Ok(reached)
    }
}

impl<'a, D: Device> Equations<'a, D> {
    /// With no preconditioner yet.
    fn new(device: &'a D, system: &System, weights: &Weights, assembled: bool) -> Self {
        let nodes = weights.nodes.len();
        Self {
            device,
            operator: Operator::new(device, system, assembled),
            weight: device.upload(&weights.nodes),
            deflations: system.null_space.on_device(device),
            ties: Ties::new(device, &system.constraints.ties, nodes),
            preconditioner: Preconditioner::none(),
            nodes,
        }
    }

    fn prepare(&mut self, host: &impl Host, system: &System, weights: &Weights, method: Method) -> Result<()> {
        // The old one's memory serves the new one.
        let legacy = match std::mem::replace(&mut self.preconditioner, Preconditioner::none()) {
            Preconditioner::Block(block) if system.wind.is_some() => Some(block.into_legacy()),
            _ => None,
        };
        self.preconditioner = if method == Method::Direct {
            let factors = Factors::new(host, system, &weights.nodes)?;
            Preconditioner::Elsewhere(Box::new(move |values| {
                factors.solve(values);
                Ok(())
            }))
        } else {
            let block = BlockPreconditioner::new(
                system,
                &self.operator,
                (weights, &self.weight),
                method == Method::Minres,
                legacy,
            )?;
            Preconditioner::Block(Box::new(block))
        };
        Ok(())
    }

    pub fn multiply(&mut self, x: &D::Vector, y: &mut D::Vector) {
        self.operator.apply_unconstrained(Accuracy::Full, x, y, Update::set());
        self.ties.iter_mut().for_each(|ties| ties.gather(self.device, y));
        self.operator.project(y);
        self.deflations.pressure.balance(self.device, y);
        self.deflations.velocity.balance(self.device, y);
    }

    pub fn precondition(&mut self, r: &D::Vector, z: &mut D::Vector) -> Result<()> {
        match &mut self.preconditioner {
            Preconditioner::Block(block) => block.apply(&self.operator, &self.weight, &self.deflations.pressure, r, z),
            Preconditioner::Elsewhere(solve) => {
                let mut values = self.device.download(r, self.nodes)?;
                solve(&mut values)?;
                self.device.write(&values, 1.0, z);
                self.operator.project(z);
                self.deflations.pressure.settle(self.device, z);
            }
        }
        self.ties.iter_mut().for_each(|ties| ties.spread(self.device, z));
        self.deflations.velocity.settle(self.device, z);
        Ok(())
    }
}

impl<D: Device> Preconditioner<'_, D> {
    fn none() -> Self {
        Self::Elsewhere(Box::new(|_| Ok(())))
    }
}
